{{- if .Values.keda.enabled }}
{{- $name := include "stowage.fullname" . }}
{{- $kafka := .Values.config.kafka }}
{{- $secrets := .Values.secrets }}
{{- $settings := include "stowage.settings" . | fromJson }}
{{- $most := min .Values.keda.maxReplicas (dig "partitions" 12 $kafka) }}
{{- $mechanism := dig "sasl" "mechanism" "" $kafka | lower }}
{{- $tls := dig "kafka" "tls" dict $settings.file | default dict | values | compact }}

{{- $references := list }}
{{- with $secrets.kafkaCA }}{{ if .name }}
  {{- $references = append $references (dict "parameter" "ca" "name" .name "key" .key) }}
{{- end }}{{ end }}
{{- with $secrets.kafkaClient }}{{ if .name }}
  {{- $references = append $references (dict "parameter" "cert" "name" .name "key" .certKey) }}
  {{- $references = append $references (dict "parameter" "key" "name" .name "key" .keyKey) }}
{{- end }}{{ end }}
{{- if $mechanism }}
  {{- $password := $secrets.kafkaPassword }}
  {{- if $settings.inline.STOWAGE_KAFKA_SASL_PASSWORD }}
    {{- $password = dict "name" (printf "%s-config" $name) "key" "STOWAGE_KAFKA_SASL_PASSWORD" }}
  {{- end }}
  {{- $_ := required "keda needs the Kafka password in secrets.kafkaPassword or config.kafka.sasl.password" $password.name }}
  {{- $references = append $references (dict "parameter" "password" "name" $password.name "key" $password.key) }}
  {{- $references = append $references (dict "parameter" "username" "name" (printf "%s-keda" $name) "key" "username") }}
---
# KEDA takes a user's name only from a Secret.
apiVersion: v1
kind: Secret
metadata:
  name: {{ $name }}-keda
  {{- include "stowage.placement" . | nindent 2 }}
data:
  username: {{ dig "sasl" "username" "" $kafka | required "keda needs config.kafka.sasl.username" | toString | b64enc | quote }}
{{- end }}

{{- with $references }}
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  {{- include "stowage.metadata" $ | nindent 2 }}
spec:
  secretTargetRef:
    {{- toYaml . | nindent 4 }}
{{- end }}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  {{- include "stowage.metadata" . | nindent 2 }}
spec:
  scaleTargetRef: {name: {{ quote $name }}}
  minReplicaCount: {{ min .Values.keda.minReplicas $most }}
  maxReplicaCount: {{ $most }}
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleDown: {stabilizationWindowSeconds: {{ int64 .Values.keda.scaleDownAfterSeconds }}}
  triggers:
    {{- range list "items" "jobs" }}
    - type: kafka
      name: {{ . }}
      metadata:
        bootstrapServers: {{ join "," $kafka.brokers | nospace | quote }}
        consumerGroup: {{ dig "group" "stowage" $kafka | quote }}
        topic: {{ dig "topics" . (printf "stowage.%s" .) $kafka | quote }}
        lagThreshold: {{ int64 $.Values.keda.lagThreshold | quote }}
        offsetResetPolicy: earliest
        {{- /* KEDA then stops at the topic's real partition count, too. */}}
        allowIdleConsumers: "false"
        {{- /* Kafka 4 has dropped some requests of KEDA's default, 1.0.0. */}}
        version: 2.1.0
        {{- with $mechanism }}
        sasl: {{ . | replace "plain" "plaintext" | replace "-sha-" "_sha" }}
        {{- end }}
        {{- if $tls }}
        tls: enable
        {{- end }}
        {{- if dig "tls" "insecure_skip_verify" false $kafka }}
        unsafeSsl: "true"
        {{- end }}
      {{- if $references }}
      authenticationRef: {name: {{ quote $name }}}
      {{- end }}
    {{- end }}
{{- end }}
