{{- $cluster := include "stowage.cluster" . | fromJson }}
{{- if $cluster.enabled }}
{{- $name := printf "%s-watcher" (include "stowage.fullname" .) }}
{{- $settings := include "stowage.watcherSettings" . | fromJson }}
{{- /* Neither part can hold a colon, so no two releases share this name. */}}
{{- $role := printf "%s:%s" $name .Release.Namespace }}

{{- $pod := dict "automountServiceAccountToken" true "serviceAccountName" $name }}
{{- /* Rules about other pods are meant for the workers. */}}
{{- with (.Values.affinity).nodeAffinity }}{{ $_ := set $pod "affinity" (dict "nodeAffinity" .) }}{{ end }}
{{- $container := dict
  "name" "watcher"
  "command" (list "/usr/local/bin/watcher")
  "args" (list "--config" "/etc/stowage/config.yaml" "--topic" $cluster.topic "--listen" ":8080")
  "ports" (list (dict "name" "http" "containerPort" 8080))
  "livenessProbe" (fromYaml "{httpGet: {path: /healthz, port: http}, timeoutSeconds: 5, failureThreshold: 6}")
  "readinessProbe" (fromYaml "{httpGet: {path: /readyz, port: http}, timeoutSeconds: 5, periodSeconds: 5}") }}
{{- $env := list }}
{{- range .Values.extraEnv }}
  {{- if or (not (hasPrefix "STOWAGE_" .name)) (regexMatch "^STOWAGE_(KAFKA|LOG)_" .name) }}{{ $env = append $env . }}{{ end }}
{{- end }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  {{- include "stowage.placement" . | nindent 2 }}
  {{- with merge dict ($cluster.serviceAccountAnnotations | default dict) (.Values.serviceAccount.annotations | default dict) }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
automountServiceAccountToken: false
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ quote $role }}
  {{- include "stowage.labels" . | nindent 2 }}
{{ .Files.Get "files/watcher-rules.yaml" | trim }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ quote $role }}
  {{- include "stowage.labels" . | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: {{ quote $role }}}
subjects:
  - {kind: ServiceAccount, name: {{ $name }}, namespace: {{ quote .Release.Namespace }}}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}
  {{- include "stowage.placement" . | nindent 2 }}
data:
  config.yaml: |
    {{- toYaml $settings.file | nindent 4 }}
---
# For the ServiceMonitor, which picks every Service of the release.
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
  {{- include "stowage.placement" . | nindent 2 }}
spec:
  selector:
    {{- include "stowage.watcherSelector" . | nindent 4 }}
  # /readyz is asked for its cause when the watcher is not ready.
  publishNotReadyAddresses: true
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}
  {{- include "stowage.placement" . | nindent 2 }}
spec:
  # A topic has one watcher. A second would only take over from the first.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels:
      {{- include "stowage.watcherSelector" . | nindent 6 }}
  template:
    {{- include "stowage.template" (dict
      "root" . "selector" "stowage.watcherSelector" "pod" $pod "container" $container "env" $env
      "config" (dict "configMap" (dict "name" $name)) "settings" $settings "resources" $cluster.resources) | nindent 4 }}
{{- end }}
