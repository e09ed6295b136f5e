{{- define "stowage.name" -}}
{{ .Values.nameOverride | default .Chart.Name | trunc 63 | trimSuffix "-" }}
{{- end }}

{{/* Fit for a Service, whose name starts with a letter, and short enough for the suffixes that this chart and KEDA add. */}}
{{- define "stowage.fullname" -}}
{{- $name := include "stowage.name" . }}
{{- $full := contains $name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name $name) }}
{{- $full = regexReplaceAll "[^a-z0-9-]" (.Values.fullnameOverride | default $full | lower) "-" }}
{{- regexMatch "^[a-z]" $full | ternary $full (print "stowage-" $full) | trunc 53 | trimAll "-" }}
{{- end }}

{{- define "stowage.releaseLabels" -}}
app.kubernetes.io/name: {{ include "stowage.name" . | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "stowage.selector" -}}
{{ include "stowage.releaseLabels" . }}
app.kubernetes.io/component: worker
{{- end }}

{{- define "stowage.watcherSelector" -}}
{{ include "stowage.releaseLabels" . }}
app.kubernetes.io/component: watcher
{{- end }}

{{- define "stowage.metadata" -}}
name: {{ include "stowage.fullname" . | quote }}
{{ include "stowage.placement" . }}
{{- end }}

{{/* It ends inside labels, so that the caller can add its own. */}}
{{- define "stowage.placement" -}}
namespace: {{ .Release.Namespace | quote }}
{{ include "stowage.labels" . }}
{{- end }}

{{- define "stowage.labels" -}}
labels:
  {{- include "stowage.releaseLabels" . | nindent 2 }}
  app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ .Release.Service }}
  helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end }}

{{- define "stowage.serviceAccount" -}}
{{ .Values.serviceAccount.name | default (.Values.serviceAccount.create | ternary (include "stowage.fullname" .) "default") }}
{{- end }}

{{- define "stowage.image" -}}
{{- with .Values.image }}
{{- if .digest }}{{ .repository }}@{{ .digest }}
{{- else if kindIs "float64" .tag }}{{ .repository }}:{{ int64 .tag }}
{{- else }}{{ .repository }}:{{ .tag | default $.Chart.AppVersion }}
{{- end }}
{{- end }}
{{- end }}

{{/* Not empty if the image has the tag of the first two releases. They have no watcher, and the first has no /servingz. */}}
{{- define "stowage.oldImage" -}}
{{ if and (eq (toString .Values.image.tag) "0.1.0") (not .Values.image.digest) }}true{{ end }}
{{- end }}
