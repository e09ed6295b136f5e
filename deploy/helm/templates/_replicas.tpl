{{/* Not empty if two workers may run at one time. */}}
{{- define "stowage.several" -}}
{{ if or .Values.keda.enabled (gt (int64 .Values.replicaCount) 1) }}true{{ end }}
{{- end }}

{{- define "stowage.kedaRange" -}}
{{- $most := min .Values.keda.maxReplicas (dig "partitions" 12 .Values.config.kafka) }}
{{- dict "min" (min .Values.keda.minReplicas $most) "max" $most | toJson }}
{{- end }}

{{/*
The Deployment's replicas, or nothing. Under KEDA, leaving the field out would start one worker, and
would drop a running Deployment to one. So it is the count that runs now, and at least the minimum.
It is left out only where it would fight the autoscaler: once server-side apply has ceded the
field, and where there is no cluster to ask, as under `helm template` and Argo CD.
*/}}
{{- define "stowage.replicas" -}}
{{- if not .Values.keda.enabled }}
  {{- int64 .Values.replicaCount }}
{{- else if lookup "apps/v1" "Deployment" .Release.Namespace "" }}
  {{- $live := lookup "apps/v1" "Deployment" .Release.Namespace (include "stowage.fullname" .) }}
  {{- $applied := dict }}
  {{- range ($live.metadata).managedFields }}
    {{- if and (eq .operation "Apply") (dig "fieldsV1" "f:spec" "f:selector" nil . | kindIs "map") }}{{ $applied = get .fieldsV1 "f:spec" }}{{ end }}
  {{- end }}
  {{- if or (not $applied) (hasKey $applied "f:replicas") }}
    {{- max (include "stowage.kedaRange" . | fromJson).min (dig "spec" "replicas" 0 $live) }}
  {{- end }}
{{- end }}
{{- end }}
