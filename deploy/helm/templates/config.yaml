{{- $settings := include "stowage.settings" . | fromJson -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "stowage.metadata" . | nindent 2 }}
data:
  config.yaml: |
    {{- toYaml $settings.file | nindent 4 }}
  {{- range $name, $text := $settings.catalogs.files }}
  {{ quote $name }}: {{ toJson $text }}
  {{- end }}
{{- with $settings.inline }}
---
apiVersion: v1
kind: Secret
metadata:
  name: {{ include "stowage.fullname" $ }}-config
  {{- include "stowage.placement" $ | nindent 2 }}
data:
  {{- range $variable, $value := . }}
  {{ $variable }}: {{ b64enc $value | quote }}
  {{- end }}
{{- end }}
