apiVersion: v1
kind: Pod
metadata:
  name: {{ include "stowage.fullname" . }}-test
  {{- include "stowage.placement" . | nindent 2 }}
    app.kubernetes.io/component: test
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  {{- include "stowage.pod" . | nindent 2 }}
  restartPolicy: Never
  containers:
    - name: ready
      {{- include "stowage.container" . | nindent 6 }}
      args: [--probe, "http://{{ include "stowage.fullname" . }}:{{ .Values.service.port }}/readyz"]
      resources:
        requests: {cpu: 10m, memory: 64Mi}
        limits: {memory: 64Mi}
