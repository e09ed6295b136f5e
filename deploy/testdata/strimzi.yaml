# A Strimzi cluster "events" with a KafkaUser "stowage", and every optional part.
config:
  kafka:
    brokers: ["events-kafka-bootstrap.kafka.svc:9093"]
    partitions: 6
    topics: {jobs: ci.durations}
    sasl: {mechanism: scram-sha-512, username: stowage}
  shutdown_timeout: 1m30s
secrets:
  kafkaCA: {name: events-cluster-ca-cert}
  kafkaClient: {name: stowage, certKey: user.crt, keyKey: user.key}
  kafkaPassword: {name: stowage}
  redisURL: {name: redis, key: connection}
  redisCA: {name: redis}
  redisClient: {name: redis}
  redisPassword: {name: redis}
  redisSentinelPassword: {name: redis}
  httpToken: {name: api}
resources:
  limits: {memory: 2.5Gi}
serviceMonitor: {enabled: true, labels: {release: monitoring}}
prometheusRule: {enabled: true, disabled: [StowageRejectingRecords]}
grafanaDashboard: {enabled: true}
networkPolicy:
  enabled: true
  egress:
    - ports: [{port: 9093}, {port: 6379}]
keda: {enabled: true, lagThreshold: 5000000}
