{{/* A quantity of Kubernetes, or a size in the worker's settings, as a plain number. It is 0 if it is neither. */}}
{{- define "stowage.quantity" -}}
{{- $text := toString . | nospace | replace "_" "" }}
{{- $unit := regexFind "[a-zA-Z]*$" $text }}
{{- $factors := dict "" 1 "k" 1e3 "m" 1e6 "g" 1e9 "t" 1e12 "p" 1e15 "ki" 1024 "mi" 1048576 "gi" 1073741824 "ti" 1099511627776 "pi" 1125899906842624 }}
{{- $factor := eq $unit "m" | ternary 1e-3 (lower $unit | trimSuffix "b" | get $factors | default 0) }}
{{- mulf (trimSuffix $unit $text) $factor }}
{{- end }}

{{/*
Takes a key of the values, the resources under it and their defaults, and gives the resources as
JSON. The API server refuses a request above its limit, so the one that is still the default gives way.
*/}}
{{- define "stowage.resources" -}}
{{- $key := index . 0 }}
{{- $resources := index . 1 | default dict | deepCopy }}
{{- $defaults := index . 2 }}
{{- range $name, $limit := $resources.limits }}
  {{- $request := get ($resources.requests | default dict) $name }}
  {{- if and $limit (gt (include "stowage.quantity" $request | float64) (include "stowage.quantity" $limit | float64)) }}
    {{- if eq (toString $request) (get $defaults.requests $name) }}
      {{- $_ := set $resources.requests $name $limit }}
    {{- else if eq (toString $limit) (get $defaults.limits $name) }}
      {{- $_ := set $resources.limits $name $request }}
    {{- else }}
      {{- fail (printf "%s.requests.%s is %v, which is above its limit of %v" $key $name $request $limit) }}
    {{- end }}
  {{- end }}
{{- end }}
{{- with ($resources.limits).memory }}
  {{- if lt (include "stowage.memoryMi" $resources | int64) 32 }}{{ fail (printf "%s.limits.memory is %v; give a size of 32Mi or more" $key .) }}{{ end }}
{{- end }}
{{- toJson $resources }}
{{- end }}

{{- define "stowage.workerResources" -}}
{{ include "stowage.resources" (list "resources" .Values.resources (fromYaml "{requests: {cpu: 500m, memory: 1Gi}, limits: {memory: 1Gi}}")) }}
{{- end }}

{{/* The memory limit of some resources in whole MiB, or nothing. */}}
{{- define "stowage.memoryMi" -}}
{{ with (.limits).memory }}{{ divf (include "stowage.quantity" .) 1048576 | int64 }}{{ end }}
{{- end }}
