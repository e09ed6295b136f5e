apiVersion: v1
kind: Pod
metadata:
  name: {{ include "stowage.fullname" . }}-test
  {{- include "stowage.placement" . | nindent 2 }}
    app.kubernetes.io/component: test
  annotations:
    helm.sh/hook: test
    {{- /* An uninstall leaves hooks alone, so the pod goes when the test ends. Helm prints the log of a failure first. */}}
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded,hook-failed
    helm.sh/hook-output-log-policy: hook-failed
spec:
  automountServiceAccountToken: false
  {{- include "stowage.pod" . | nindent 2 }}
  restartPolicy: Never
  containers:
    - name: ready
      {{- include "stowage.container" . | nindent 6 }}
      args: [--probe, "http://{{ include "stowage.fullname" . }}:{{ .Values.service.port }}/readyz"]
      resources:
        requests: {cpu: 10m, memory: 64Mi}
        limits: {memory: 64Mi}
