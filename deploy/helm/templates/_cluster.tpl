{{/* The values under cluster, as JSON. An upgrade with --reuse-values lacks the defaults of values.yaml, so they are here too. */}}
{{- define "stowage.cluster" -}}
{{- $resources := fromYaml "{requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 1Gi}}" }}
{{- $cluster := dict "stream" "cluster" "topic" "stowage.cluster" "resources" (deepCopy $resources) }}
{{- range $key, $value := .Values.cluster }}{{ $_ := set $cluster $key $value }}{{ end }}
{{- set $cluster "resources" (include "stowage.resources" (list "cluster.resources" $cluster.resources $resources) | fromJson) | toJson }}
{{- end }}

{{/* Takes the root and the worker's settings, and adds the cluster's source, rule and catalogue to them. */}}
{{- define "stowage.addCluster" -}}
{{- $root := first . }}
{{- $file := (last .).file }}
{{- $catalogs := (last .).catalogs }}
{{- $cluster := include "stowage.cluster" $root | fromJson }}
{{- if $cluster.enabled }}
  {{- if include "stowage.oldImage" $root }}
    {{- fail (printf "cluster.enabled needs the image of %s, but image.tag is 0.1.0, which has no watcher" $root.Chart.AppVersion) }}
  {{- end }}

  {{- $source := dict "topic" $cluster.topic "format" "kubernetes" "stream" (dict "name" $cluster.stream) }}
  {{- $sources := list }}
  {{- range $i, $own := $file.sources }}
    {{- if ne (toString $own.topic) $cluster.topic }}
      {{- $sources = append $sources $own }}
    {{- else if and (has $own.format (list nil "kubernetes")) (has $own.stream (list nil $cluster.stream $source.stream)) }}
      {{- $source = merge $source (omit $own "stream") }}
    {{- else }}
      {{- fail (printf "config.sources[%d] reads cluster.topic, %s, with another format or stream than kubernetes and %s; remove it, or change cluster.topic" $i $cluster.topic $cluster.stream) }}
    {{- end }}
  {{- end }}
  {{- $_ := set $file "sources" (append $sources $source) }}

  {{- /* A stream takes the first rule that fits, so this one goes before any pattern that is meant for others. */}}
  {{- $match := regexReplaceAll `[\\*?]` $cluster.stream `\$0` }}
  {{- $rule := dict }}
  {{- $rules := list }}
  {{- range $file.streams }}
    {{- if and (not $rule) (eq (toString .match) $match) }}{{ $rule = . }}{{ else }}{{ $rules = append $rules . }}{{ end }}
  {{- end }}
  {{- with $cluster.catalog }}
    {{- if $rule.catalog }}{{ fail (printf "cluster.catalog and the rule for %s in config.streams both give a catalogue; keep one" $cluster.stream) }}{{ end }}
    {{- if not (regexMatch `[\n\r{]` .) }}{{ fail "cluster.catalog is the text of a catalogue, not its name; use --set-file cluster.catalog=FILE" }}{{ end }}
    {{- if hasKey ($catalogs.files | default dict) "cluster-catalog" }}{{ fail "the name cluster-catalog in catalogs.files is taken by cluster.catalog" }}{{ end }}
    {{- $_ := set $catalogs "files" (merge (dict "cluster-catalog" .) ($catalogs.files | default dict)) }}
    {{- $_ := set $rule "catalog" "cluster-catalog" }}
  {{- end }}
  {{- $_ := set $file "streams" (prepend $rules (set $rule "match" $match)) }}
{{- end }}
{{- end }}

{{/* The part of the worker's settings that the watcher gets: Kafka's, and no other secret. */}}
{{- define "stowage.watcherSettings" -}}
{{- $all := include "stowage.settings" . | fromJson }}
{{- $file := set (pick $all.file "log") "kafka" (omit $all.file.kafka "topics" "retired_topics" "instance_id") }}
{{- $inline := dict }}
{{- range $variable, $value := $all.inline }}
  {{- if hasPrefix "STOWAGE_KAFKA_" $variable }}{{ $_ := set $inline $variable $value }}{{ end }}
{{- end }}
{{- $mounts := list }}
{{- range $all.mounts }}
  {{- if hasPrefix "kafka." (first .secret.items).path }}{{ $mounts = append $mounts . }}{{ end }}
{{- end }}
{{- dict "file" $file "inline" $inline "mounts" $mounts | toJson }}
{{- end }}
