{{- if .Values.keda.enabled }}
{{- $name := include "stowage.fullname" . }}
{{- $kafka := .Values.config.kafka }}
{{- $secrets := .Values.secrets }}
{{- $settings := include "stowage.settings" . | fromJson }}
{{- $replicas := include "stowage.kedaRange" . | fromJson }}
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
{{- $msk := eq $mechanism "aws-msk-iam" }}
{{- if and $mechanism (not $msk) }}
  {{- $password := $secrets.kafkaPassword }}
  {{- $variable := "STOWAGE_KAFKA_SASL_PASSWORD" }}
  {{- $missing := "the Kafka password in secrets.kafkaPassword or config.kafka.sasl.password" }}
  {{- $parameters := dict }}
  {{- if eq $mechanism "oauthbearer" }}
    {{- $oauth := dig "sasl" "oauth" dict $kafka }}
    {{- $password = $secrets.kafkaOAuthClientSecret | default dict }}
    {{- $variable = "STOWAGE_KAFKA_SASL_OAUTH_CLIENT_SECRET" }}
    {{- $missing = "secrets.kafkaOAuthClientSecret or config.kafka.sasl.oauth.client_secret" }}
    {{- if $oauth.audience }}{{ fail "keda cannot send config.kafka.sasl.oauth.audience; use a scope, or turn keda off" }}{{ end }}
    {{- $_ := set $parameters "username" (required "keda needs config.kafka.sasl.oauth.client_id" $oauth.client_id) }}
    {{- $_ := set $parameters "oauthTokenEndpointUri" (required "keda needs config.kafka.sasl.oauth.token_url" $oauth.token_url) }}
    {{- with $oauth.scope }}{{ $_ := set $parameters "scopes" (replace " " "," .) }}{{ end }}
    {{- with $oauth.extensions }}{{ $_ := set $parameters "oauthExtensions" (join "," . | nospace) }}{{ end }}
  {{- else }}
    {{- $_ := set $parameters "username" (dig "sasl" "username" "" $kafka | required "keda needs config.kafka.sasl.username") }}
  {{- end }}
  {{- if get $settings.inline $variable }}
    {{- $password = dict "name" (printf "%s-config" $name) "key" $variable }}
  {{- end }}
  {{- $_ := required (print "keda needs " $missing) $password.name }}
  {{- $references = append $references (dict "parameter" "password" "name" $password.name "key" $password.key) }}
---
# KEDA takes these only from a Secret.
apiVersion: v1
kind: Secret
metadata:
  name: {{ $name }}-keda
  {{- include "stowage.placement" . | nindent 2 }}
data:
  {{- range $parameter, $value := $parameters }}
  {{- $references = append $references (dict "parameter" $parameter "name" (printf "%s-keda" $name) "key" $parameter) }}
  {{ $parameter }}: {{ toString $value | b64enc | quote }}
  {{- end }}
{{- end }}

{{- $inputs := list }}
{{- range $kind := list "items" "jobs" }}
  {{- with dig "topics" $kind (printf "stowage.%s" $kind) $kafka }}
    {{- $inputs = append $inputs (dict "name" $kind "topic" . "start" "earliest") }}
  {{- end }}
{{- end }}
{{- range $i, $source := $settings.file.sources }}
  {{- $start := eq (toString $source.start) "latest" | ternary "latest" "earliest" }}
  {{- $inputs = append $inputs (dict "name" (printf "source-%d" $i) "topic" $source.topic "start" $start) }}
{{- end }}

{{- if or $references $msk }}
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  {{- include "stowage.metadata" $ | nindent 2 }}
spec:
  {{- if $msk }}
  podIdentity: {provider: aws}
  {{- end }}
  {{- with $references }}
  secretTargetRef:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  {{- include "stowage.metadata" . | nindent 2 }}
spec:
  scaleTargetRef: {name: {{ quote $name }}}
  minReplicaCount: {{ int64 $replicas.min }}
  maxReplicaCount: {{ int64 $replicas.max }}
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleDown: {stabilizationWindowSeconds: {{ int64 .Values.keda.scaleDownAfterSeconds }}}
  triggers:
    {{- range $inputs }}
    - type: kafka
      name: {{ .name }}
      metadata:
        bootstrapServers: {{ join "," $kafka.brokers | nospace | quote }}
        consumerGroup: {{ dig "group" "stowage" $kafka | quote }}
        topic: {{ quote .topic }}
        lagThreshold: {{ int64 $.Values.keda.lagThreshold | quote }}
        offsetResetPolicy: {{ .start }}
        {{- /* KEDA then stops at the topic's real partition count, too. */}}
        allowIdleConsumers: "false"
        {{- /* Kafka 4 has dropped some requests of KEDA's default, 1.0.0. */}}
        version: 2.1.0
        {{- if $msk }}
        sasl: oauthbearer
        saslTokenProvider: aws_msk_iam
        awsRegion: {{ join "," $kafka.brokers | regexFind `\.[a-z]{2}(-[a-z]+)+-\d+\.` | trimAll "." | required "keda needs the region in the names of config.kafka.brokers" }}
        {{- else if $mechanism }}
        sasl: {{ $mechanism | replace "plain" "plaintext" | replace "-sha-" "_sha" }}
        {{- end }}
        {{- if $tls }}
        tls: enable
        {{- end }}
        {{- if dig "tls" "insecure_skip_verify" false $kafka }}
        unsafeSsl: "true"
        {{- end }}
      {{- if or $references $msk }}
      authenticationRef: {name: {{ quote $name }}}
      {{- end }}
    {{- end }}
{{- end }}
