{{- if .Values.serviceMonitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "stowage.metadata" . | nindent 2 }}
    {{- with .Values.serviceMonitor.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  selector:
    matchLabels:
      {{- include "stowage.releaseLabels" . | nindent 6 }}
  endpoints:
    - {port: http, path: /metrics, interval: {{ quote .Values.serviceMonitor.interval }}}
{{- end }}

{{- if .Values.prometheusRule.enabled }}
{{- $files := dict "" "files/alerts.yaml" }}
{{- if (.Values.cluster).enabled }}{{ $_ := set $files "-watcher" "files/watcher-alerts.yaml" }}{{ end }}
{{- $groups := list }}
{{- range $suffix, $file := $files }}
{{- /* A ServiceMonitor names the job after the Service. */}}
{{- $scope := printf `job="%s%s", namespace=%q` (include "stowage.fullname" $) $suffix $.Release.Namespace }}
{{- $group := ($.Files.Get $file | replace (printf `job="stowage%s"` $suffix) $scope | fromYaml).groups | first }}
{{- $rules := list }}
{{- range $group.rules }}
{{- /* An AlertmanagerConfig sees only alerts that carry its namespace. */}}
{{- $_ := set .labels "namespace" $.Release.Namespace }}
{{- if not (has .alert $.Values.prometheusRule.disabled) }}{{ $rules = append $rules . }}{{ end }}
{{- end }}
{{- $groups = append $groups (set $group "rules" $rules) }}
{{- end }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "stowage.metadata" . | nindent 2 }}
    {{- with .Values.prometheusRule.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  groups:
    {{- toYaml $groups | nindent 4 }}
{{- end }}

{{- if .Values.grafanaDashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "stowage.fullname" . }}-dashboard
  {{- include "stowage.placement" . | nindent 2 }}
    {{- with .Values.grafanaDashboard.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
  {{- with .Values.grafanaDashboard.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
data:
  stowage.json: |
    {{- .Files.Get "files/dashboard.json" | trim | nindent 4 }}
{{- end }}
