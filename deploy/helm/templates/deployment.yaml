{{- $name := include "stowage.fullname" . }}
{{- $listen := include "stowage.listen" . }}

{{- $pod := dict
  "automountServiceAccountToken" false
  "serviceAccountName" (include "stowage.serviceAccount" .)
  "terminationGracePeriodSeconds" (include "stowage.gracePeriod" . | int64) }}
{{- with .Values.affinity }}{{ $_ := set $pod "affinity" . }}{{ end }}
{{- $constraints := list }}
{{- range .Values.topologySpreadConstraints }}
  {{- $selector := .labelSelector | default (dict "matchLabels" (include "stowage.selector" $ | fromYaml)) }}
  {{- $constraints = append $constraints (set (deepCopy .) "labelSelector" $selector) }}
{{- end }}
{{- with $constraints }}{{ $_ := set $pod "topologySpreadConstraints" . }}{{ end }}

{{- $container := dict
  "name" "worker"
  "args" (list "--config" "/etc/stowage/config.yaml")
  "ports" (list (dict "name" "http" "containerPort" (splitList ":" $listen | last | atoi))) }}
{{- range $key := list "livenessProbe" "readinessProbe" }}
  {{- with get $.Values $key }}{{ $_ := set $container $key (deepCopy .) }}{{ end }}
{{- end }}
{{- if and (include "stowage.oldImage" .) (eq (dig "readinessProbe" "httpGet" "path" "" $container) "/servingz") }}
  {{- $_ := set $container.readinessProbe.httpGet "path" "/readyz" }}
{{- end }}

{{- /* The image sets this variable, which would win over the file. */}}
{{- $env := list (dict "name" "STOWAGE_HTTP_LISTEN" "value" $listen) }}
{{- if .Values.secrets.redisURL.name }}
  {{- $env = append $env (dict "name" "STOWAGE_REDIS_URL" "valueFrom" (dict "secretKeyRef" .Values.secrets.redisURL)) }}
{{- end }}
{{- $instance := include "stowage.fixedInstance" . | fromJson }}
{{- $derived := and $instance (include "stowage.several" .) }}
{{- range .Values.extraEnv }}
  {{- if not (and $derived (eq .name "STOWAGE_KAFKA_INSTANCE_ID")) }}{{ $env = append $env . }}{{ end }}
{{- end }}
{{- if $derived }}
  {{- $env = concat $env (list
    (set $instance "name" "INSTANCE_PREFIX")
    (dict "name" "INSTANCE_POD" "valueFrom" (dict "fieldRef" (dict "fieldPath" "metadata.name")))
    (dict "name" "STOWAGE_KAFKA_INSTANCE_ID" "value" "$(INSTANCE_PREFIX)-$(INSTANCE_POD)")) }}
{{- end }}

{{- $config := dict "configMap" (dict "name" $name) }}
{{- with (.Values.catalogs).existingConfigMap }}
  {{- $config = dict "projected" (dict "sources" (list $config (dict "configMap" (dict "name" .)))) }}
{{- end -}}

apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "stowage.metadata" . | nindent 2 }}
spec:
  {{- with include "stowage.replicas" . }}
  replicas: {{ . }}
  {{- end }}
  strategy:
    {{- if and $instance (not $derived) }}
    {{- /* The one worker keeps its instance id, so it must be gone before the next starts. */}}
    type: Recreate
    {{- else }}
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
    {{- end }}
  selector:
    matchLabels:
      {{- include "stowage.selector" . | nindent 6 }}
  template:
    {{- include "stowage.template" (dict
      "root" . "selector" "stowage.selector" "pod" $pod "container" $container "env" $env "config" $config
      "settings" (include "stowage.settings" . | fromJson) "resources" (include "stowage.workerResources" . | fromJson)) | nindent 4 }}
