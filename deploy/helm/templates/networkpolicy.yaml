{{- if .Values.networkPolicy.enabled }}
{{- $selectors := dict "" "stowage.selector" }}
{{- if (.Values.cluster).enabled }}{{ $_ := set $selectors "-watcher" "stowage.watcherSelector" }}{{ end }}
{{- range $suffix, $selector := $selectors }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ print (include "stowage.fullname" $) $suffix | quote }}
  {{- include "stowage.placement" $ | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include $selector $ | nindent 6 }}
  policyTypes: [Ingress{{ if $.Values.networkPolicy.egress }}, Egress{{ end }}]
  ingress:
    - ports: [{port: http, protocol: TCP}]
      from:
        {{- /* For helm test. It also keeps the list from being empty, which would admit everyone. */}}
        - podSelector:
            matchLabels:
              {{- include "stowage.releaseLabels" $ | nindent 14 }}
        {{- with $.Values.networkPolicy.from }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
  {{- with $.Values.networkPolicy.egress }}
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    {{- if $suffix }}
    {{- /* The API server, which no selector can name. */}}
    - ports: [{port: 443, protocol: TCP}, {port: 6443, protocol: TCP}]
    {{- end }}
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
{{- end }}
