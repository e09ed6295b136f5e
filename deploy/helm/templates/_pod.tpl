{{/* What every pod has. */}}
{{- define "stowage.pod" -}}
enableServiceLinks: false
{{- range $field, $key := dict "securityContext" "podSecurityContext" "imagePullSecrets" "imagePullSecrets" "nodeSelector" "nodeSelector" "tolerations" "tolerations" }}
{{- with get $.Values $key }}
{{ dict $field . | toYaml }}
{{- end }}
{{- end }}
{{- end }}

{{- define "stowage.container" -}}
image: {{ include "stowage.image" . | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
{{- with .Values.securityContext }}
securityContext:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}

{{/*
The pod template of the workers or of the watcher. It takes a map of:
  root       the chart's root;
  selector   the name of the template of its labels;
  settings   as from stowage.settings;
  config     the volume that has config.yaml;
  resources  as from stowage.resources;
  env        variables, which follow those of the settings;
  pod, container  further fields of each.
*/}}
{{- define "stowage.template" -}}
{{- $values := .root.Values -}}
metadata:
  labels:
    {{- merge (include .selector .root | fromYaml) $values.podLabels | toYaml | nindent 4 }}
  annotations:
    {{- merge (dict "checksum/config" (toJson .settings | sha256sum)) $values.podAnnotations | toYaml | nindent 4 }}
spec:
  {{- include "stowage.pod" .root | nindent 2 }}
  {{- toYaml .pod | nindent 2 }}
  {{- with $values.priorityClassName }}
  priorityClassName: {{ quote . }}
  {{- end }}
  containers:
    - {{- include "stowage.container" .root | nindent 6 }}
      {{- toYaml .container | nindent 6 }}
      {{- with .resources }}
      resources:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      env:
        {{- with include "stowage.memoryMi" .resources }}
        - {name: GOMEMLIMIT, value: {{ div (mul . 9) 10 }}MiB}
        {{- end }}
        {{- range $variable, $_ := .settings.inline }}
        - name: {{ $variable }}
          valueFrom:
            secretKeyRef: {name: {{ include "stowage.fullname" $.root }}-config, key: {{ $variable }}}
        {{- end }}
        {{- with .env }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      volumeMounts:
        - {name: config, mountPath: /etc/stowage, readOnly: true}
        {{- if .settings.mounts }}
        - {name: secrets, mountPath: /var/run/stowage, readOnly: true}
        {{- end }}
        {{- with $values.extraVolumeMounts }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
  volumes:
    - name: config
      {{- toYaml .config | nindent 6 }}
    {{- with .settings.mounts }}
    - name: secrets
      projected:
        sources:
          {{- toYaml . | nindent 10 }}
    {{- end }}
    {{- with $values.extraVolumes }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
{{- end }}
