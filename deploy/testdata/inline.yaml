# Secrets written in place, and each knob of the pod.
config:
  kafka:
    brokers: "a:9092, b:9092"
    tls: {enabled: true}
    sasl: {mechanism: PLAIN, username: stowage, password: "hunter2: 'quoted' #"}
  redis:
    url: "rediss://stowage:hunter2@redis:26379"
    mode: sentinel
    sentinel: {master: main, password: hunter2}
  http: {listen: ":9090", token: hunter2}
image: {repository: team/stowage, tag: 20261220}
imagePullSecrets: [{name: pull}]
resources:
  limits: {memory: 2147483648}
terminationGracePeriodSeconds: 45
serviceAccount: {create: false}
podDisruptionBudget: {maxUnavailable: 25%}
podLabels: {team: capacity}
podAnnotations: {note: "a: b"}
nodeSelector: {kubernetes.io/arch: arm64}
tolerations: [{key: spot, operator: Exists}]
priorityClassName: batch
affinity:
  podAntiAffinity:
    requiredDuringSchedulingIgnoredDuringExecution: [{topologyKey: kubernetes.io/hostname}]
extraEnv: [{name: STOWAGE_LOG_LEVEL, value: debug}]
extraVolumes: [{name: scratch, emptyDir: {}}]
extraVolumeMounts: [{name: scratch, mountPath: /tmp}]
networkPolicy: {enabled: true, from: []}
keda: {enabled: true}
