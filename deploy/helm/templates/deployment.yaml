{{- $settings := include "stowage.settings" . | fromJson }}
{{- $listen := include "stowage.listen" . -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "stowage.metadata" . | nindent 2 }}
spec:
  {{- if not .Values.keda.enabled }}
  replicas: {{ int64 .Values.replicaCount }}
  {{- end }}
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels:
      {{- include "stowage.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "stowage.selector" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      annotations:
        {{- merge (dict "checksum/config" (toJson $settings | sha256sum)) .Values.podAnnotations | toYaml | nindent 8 }}
    spec:
      {{- include "stowage.pod" . | nindent 6 }}
      serviceAccountName: {{ include "stowage.serviceAccount" . }}
      terminationGracePeriodSeconds: {{ include "stowage.gracePeriod" . }}
      {{- with .Values.priorityClassName }}
      priorityClassName: {{ quote . }}
      {{- end }}
      {{- with .Values.affinity }}
      affinity:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.topologySpreadConstraints }}
      topologySpreadConstraints:
        {{- range . }}
        {{- $constraint := deepCopy . }}
        {{- if not .labelSelector }}
        {{- $_ := set $constraint "labelSelector" (dict "matchLabels" (include "stowage.selector" $ | fromYaml)) }}
        {{- end }}
        {{- list $constraint | toYaml | nindent 8 }}
        {{- end }}
      {{- end }}
      containers:
        - name: worker
          {{- include "stowage.container" . | nindent 10 }}
          args: [--config, /etc/stowage/config.yaml]
          env:
            {{- /* The image sets this variable, which would win over the file. */}}
            - {name: STOWAGE_HTTP_LISTEN, value: {{ quote $listen }}}
            {{- with include "stowage.memoryMi" . }}
            - {name: GOMEMLIMIT, value: {{ div (mul . 9) 10 }}MiB}
            {{- end }}
            {{- range $variable, $_ := $settings.inline }}
            - name: {{ $variable }}
              valueFrom:
                secretKeyRef: {name: {{ include "stowage.fullname" $ }}-config, key: {{ $variable }}}
            {{- end }}
            {{- if .Values.secrets.redisURL.name }}
            - name: STOWAGE_REDIS_URL
              valueFrom:
                secretKeyRef: {{ toJson .Values.secrets.redisURL }}
            {{- end }}
            {{- with .Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - {name: http, containerPort: {{ splitList ":" $listen | last }}}
          {{- range list "livenessProbe" "readinessProbe" "resources" }}
          {{- if get $.Values . }}
          {{- dict . (get $.Values .) | toYaml | nindent 10 }}
          {{- end }}
          {{- end }}
          volumeMounts:
            - {name: config, mountPath: /etc/stowage, readOnly: true}
            {{- if $settings.mounts }}
            - {name: secrets, mountPath: /var/run/stowage, readOnly: true}
            {{- end }}
            {{- with .Values.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: config
          {{- if (.Values.catalogs).existingConfigMap }}
          projected:
            sources:
              - configMap: {name: {{ include "stowage.fullname" . | quote }}}
              - configMap: {name: {{ quote .Values.catalogs.existingConfigMap }}}
          {{- else }}
          configMap: {name: {{ include "stowage.fullname" . | quote }}}
          {{- end }}
        {{- with $settings.mounts }}
        - name: secrets
          projected:
            sources:
              {{- toYaml . | nindent 14 }}
        {{- end }}
        {{- with .Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
