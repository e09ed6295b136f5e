{{/*
The worker's settings in four parts, as JSON:
  file    what goes into the ConfigMap;
  inline  the secrets written under config, by variable, which go into our own Secret;
  mounts  the keys of existing Secrets that the file points to;
  catalogs  as in the values, with the cluster's, so that a change to one rolls the workers.
*/}}
{{- define "stowage.settings" -}}
{{- $file := deepCopy .Values.config }}
{{- $secrets := .Values.secrets }}
{{- $_ := required "config.kafka.brokers is required, such as [kafka:9092]" (dig "kafka" "brokers" "" $file | join ",") }}
{{- $_ := required "config.redis.url is required, such as redis://redis:6379/0; or set secrets.redisURL.name" (or (dig "redis" "url" "" $file) $secrets.redisURL.name (dig "redis" "addresses" "" $file)) }}

{{- range $i, $rule := $file.streams }}
  {{- if and (kindIs "slice" $rule.capacity) (kindIs "map" $rule.fields) (gt (len $rule.capacity) 1) }}
    {{- if not (kindIs "map" (first $rule.capacity)) }}
      {{- fail (printf "config.streams[%d]: Helm sorts the keys of fields, which would pair them with the wrong capacities; name the dimensions in capacity" $i) }}
    {{- end }}
  {{- end }}
{{- end }}

{{- $inline := dict }}
{{- range list "kafka.sasl.password" "kafka.sasl.oauth.client_secret" "schema_registry.password" "redis.url" "redis.password" "redis.sentinel.password" "http.token" }}
  {{- $path := splitList "." . }}
  {{- $section := $file }}
  {{- range initial $path }}{{ $section = get $section . | default dict }}{{ end }}
  {{- $value := get $section (last $path) | default "" }}
  {{- if not (kindIs "string" $value) }}{{ fail (printf "config.%s must be a string; quote it" .) }}{{ end }}
  {{- $replaced := and (eq . "redis.url") $secrets.redisURL.name }}
  {{- $public := and (eq . "redis.url") $value (not (contains "@" $value)) }}
  {{- if or $replaced (not $public) }}
    {{- $_ := unset $section (last $path) }}
    {{- if and $value (not $replaced) }}{{ $_ := set $inline (printf "STOWAGE_%s" (join "_" $path | upper)) $value }}{{ end }}
  {{- end }}
{{- end }}

{{- $mounts := list }}
{{- range $key, $source := dict
  "kafka.tls.ca_file" (list $secrets.kafkaCA "key")
  "kafka.tls.cert_file" (list $secrets.kafkaClient "certKey")
  "kafka.tls.key_file" (list $secrets.kafkaClient "keyKey")
  "kafka.sasl.password_file" (list $secrets.kafkaPassword "key")
  "kafka.sasl.oauth.client_secret_file" (list $secrets.kafkaOAuthClientSecret "key")
  "kafka.sasl.oauth.tls.ca_file" (list $secrets.kafkaOAuthCA "key")
  "schema_registry.tls.ca_file" (list $secrets.registryCA "key")
  "schema_registry.tls.cert_file" (list $secrets.registryClient "certKey")
  "schema_registry.tls.key_file" (list $secrets.registryClient "keyKey")
  "schema_registry.password_file" (list $secrets.registryPassword "key")
  "redis.tls.ca_file" (list $secrets.redisCA "key")
  "redis.tls.cert_file" (list $secrets.redisClient "certKey")
  "redis.tls.key_file" (list $secrets.redisClient "keyKey")
  "redis.password_file" (list $secrets.redisPassword "key")
  "redis.sentinel.password_file" (list $secrets.redisSentinelPassword "key")
  "http.token_file" (list $secrets.httpToken "key") }}
  {{- /* An upgrade with --reuse-values lacks the entries that its first release did not have. */}}
  {{- with (first $source | default dict).name }}
    {{- $name := trimSuffix "_file" $key }}
    {{- $mounts = append $mounts (dict "secret" (dict "name" . "items" (list (dict "key" (get (first $source) (last $source)) "path" $name)))) }}
    {{- $setting := printf "/var/run/stowage/%s" $name }}
    {{- range splitList "." $key | reverse }}{{ $setting = dict . $setting }}{{ end }}
    {{- $file = mergeOverwrite $file $setting }}
  {{- end }}
{{- end }}

{{- $resources := include "stowage.workerResources" . | fromJson }}
{{- with include "stowage.memoryMi" $resources }}
  {{- $given := include "stowage.memoryGiven" $ }}
  {{- if and $given (gt (include "stowage.quantity" $given | float64) (include "stowage.quantity" $resources.limits.memory | float64)) }}
    {{- fail (printf "config.limits.memory is %s, but the container is killed at resources.limits.memory, %v; raise that, or leave config.limits.memory out" $given $resources.limits.memory) }}
  {{- end }}
  {{- $file = merge $file (dict "limits" (dict "memory" (printf "%dMi" (div . 3)))) }}
{{- end }}

{{- $settings := dict "file" $file "inline" $inline "mounts" $mounts "catalogs" (.Values.catalogs | default dict | deepCopy) }}
{{- include "stowage.addCluster" (list . $settings) }}
{{- toJson $settings }}
{{- end }}

{{/* config.limits.memory, if the values give it. A variable wins over the file. */}}
{{- define "stowage.memoryGiven" -}}
{{- $given := (.Values.config.limits).memory }}
{{- range .Values.extraEnv }}{{ if eq .name "STOWAGE_LIMITS_MEMORY" }}{{ $given = .value }}{{ end }}{{ end }}
{{- with $given }}{{ . }}{{ end }}
{{- end }}

{{/*
A kafka.instance_id that would be the same in every pod, as the value or valueFrom of a variable,
in JSON. Workers with one id expel each other.
*/}}
{{- define "stowage.fixedInstance" -}}
{{- $id := dict }}
{{- with .Values.config.kafka.instance_id }}{{ $id = dict "value" (toString .) }}{{ end }}
{{- range .Values.extraEnv }}
  {{- if and (eq .name "STOWAGE_KAFKA_INSTANCE_ID") (or .value .valueFrom) }}
    {{- $own := has (dig "valueFrom" "fieldRef" "fieldPath" "" .) (list "metadata.name" "metadata.uid") }}
    {{- $id = $own | ternary dict (omit . "name") }}
  {{- end }}
{{- end }}
{{- toJson $id }}
{{- end }}

{{- define "stowage.listen" -}}
{{- $listen := dig "http" "listen" ":8080" .Values.config }}
{{- if regexMatch `^(127\.|localhost:|\[::1\])` $listen }}
  {{- fail (printf "config.http.listen is %s, which the probes cannot reach; leave out the host, as in :8080" $listen) }}
{{- end }}
{{- $listen }}
{{- end }}

{{/* Helm reads a duration only by adding it to a date. */}}
{{- define "stowage.gracePeriod" -}}
{{- $timeout := dig "shutdown_timeout" "10s" .Values.config | toString }}
{{- $seconds := toDate "2006-01-02Z07" "1970-01-01Z" | mustDateModify $timeout | unixEpoch | int64 }}
{{- $grace := .Values.terminationGracePeriodSeconds | int64 | default (add $seconds 20) }}
{{- if le $grace $seconds }}
  {{- fail (printf "terminationGracePeriodSeconds must exceed config.shutdown_timeout, %s, or the last save is cut short" $timeout) }}
{{- end }}
{{- $grace }}
{{- end }}
