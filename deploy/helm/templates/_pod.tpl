{{/* What the workers and the test pod have in common. */}}
{{- define "stowage.pod" -}}
automountServiceAccountToken: false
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
