# The worker's configuration file; docs/reference/configuration.md lists every key. Only
# kafka.brokers and redis.url must be given. A password or token written here goes
# into a Secret, not into the ConfigMap.
#
# Helm sorts the keys of a map. If records give sizes by position, write a capacity
# as "memory=128Gi,cpu=40" or [{memory: 128Gi}, {cpu: 40}], which keep their order.
config:
  kafka:
    brokers: []
  redis:
    url: ""
  http:
    listen: ":8080"

# Catalogues of machine types. They lie beside the configuration file, so a rule names one as
# "catalog: types.csv".
catalogs:
  files: {} # by name, as in --set-file 'catalogs.files.types\.csv=types.csv'
  existingConfigMap: "" # its keys are files too; restart the workers when it changes

# What this cluster costs and could cost, from a watcher of its pods and nodes; see
# docs/guides/live-cluster.md. The watcher logs in to Kafka as the workers do, and shares their
# image, security contexts, scheduling, pod labels and annotations, and extraEnv and extraVolumes.
cluster:
  enabled: false
  stream: cluster # a rule of config.streams with exactly this match gives it further settings
  topic: stowage.cluster
  catalog: "" # machine types and their prices, as in --set-file cluster.catalog=types.csv
  # The watcher's, for up to 5,000 nodes and 150,000 pods. GOMEMLIMIT is set to 90% of the limit.
  resources:
    requests: {cpu: 100m, memory: 256Mi}
    limits: {memory: 1Gi}
  serviceAccountAnnotations: {} # added to serviceAccount.annotations, for the watcher's own account

# Existing Secrets of the release's namespace. An entry is used once it has a name.
secrets:
  kafkaCA: {name: "", key: ca.crt}
  kafkaClient: {name: "", certKey: tls.crt, keyKey: tls.key} # Strimzi: user.crt and user.key
  kafkaPassword: {name: "", key: password}
  kafkaOAuthClientSecret: {name: "", key: client-secret}
  kafkaOAuthCA: {name: "", key: ca.crt} # of the token server
  registryCA: {name: "", key: ca.crt} # these three are for config.schema_registry
  registryClient: {name: "", certKey: tls.crt, keyKey: tls.key}
  registryPassword: {name: "", key: password}
  redisURL: {name: "", key: url} # in place of config.redis.url
  redisCA: {name: "", key: ca.crt}
  redisClient: {name: "", certKey: tls.crt, keyKey: tls.key}
  redisPassword: {name: "", key: password}
  redisSentinelPassword: {name: "", key: password}
  httpToken: {name: "", key: token}

# No image is published: build one with `make image`, and push it to your registry.
image:
  repository: stowage
  tag: "" # the chart's appVersion
  digest: "" # in place of the tag
  pullPolicy: IfNotPresent
imagePullSecrets: []

replicaCount: 2

# Of limits.memory, GOMEMLIMIT is set to 90%, and config.limits.memory to a third unless
# it is given: summaries may grow to 1.5 times that, and fetching needs room too.
# A default request gives way to a lower limit, and a default limit to a higher request.
resources:
  requests: {cpu: 500m, memory: 1Gi}
  limits: {memory: 1Gi}

# 0 is 20 s more than config.shutdown_timeout.
terminationGracePeriodSeconds: 0

# /healthz depends on neither Kafka nor Redis, so an outage restarts no worker.
livenessProbe:
  httpGet: {path: /healthz, port: http}
  timeoutSeconds: 5
  failureThreshold: 6
# /servingz fails until a worker has once been ready, which keeps rollouts safe. After that
# it depends on Redis alone, as the API does, so an outage of Kafka leaves the Service whole.
readinessProbe:
  httpGet: {path: /servingz, port: http}
  periodSeconds: 5
  timeoutSeconds: 5

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile: {type: RuntimeDefault}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}

serviceAccount:
  create: true
  name: ""
  annotations: {}

service:
  type: ClusterIP
  port: 8080
  annotations: {}

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

# A constraint with no labelSelector gets that of the workers.
topologySpreadConstraints:
  - {maxSkew: 1, topologyKey: kubernetes.io/hostname, whenUnsatisfiable: ScheduleAnyway}
  - {maxSkew: 1, topologyKey: topology.kubernetes.io/zone, whenUnsatisfiable: ScheduleAnyway}

nameOverride: ""
fullnameOverride: ""
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

# These two need the Prometheus Operator. The labels are for its selectors.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
prometheusRule:
  enabled: false
  labels: {}
  disabled: [] # names of alerts to leave out

# A ConfigMap for Grafana's dashboard sidecar.
grafanaDashboard:
  enabled: false
  labels: {grafana_dashboard: "1"}
  annotations: {}

networkPolicy:
  enabled: false
  # Peers that may reach the HTTP port. Add Prometheus if it runs in another namespace.
  from:
    - podSelector: {}
  # Rules that lead to Kafka and Redis. With none, egress is left open. DNS is always allowed.
  egress: []

# Scaling on consumer lag, in place of replicaCount. Needs KEDA 2.12 or later, and 2.15 with aws-msk-iam.
keda:
  enabled: false
  minReplicas: 2
  maxReplicas: 12 # never more than config.kafka.partitions
  lagThreshold: 1000000 # records a worker; keep it above what one reads in a snapshot_interval
  scaleDownAfterSeconds: 600 # each change moves partitions, so shrink slowly
