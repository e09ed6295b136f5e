# OAuth, a Schema Registry, and a source in place of the jobs topic.
config:
  kafka:
    brokers: ["kafka:9093"]
    topics: {jobs: ""}
    tls: {enabled: true}
    sasl:
      mechanism: oauthbearer
      oauth: {token_url: "https://login/token", client_id: stowage, client_secret: hunter2, scope: read write, extensions: [pool=7]}
  redis: {url: "redis://redis:6379"}
  schema_registry: {url: "https://registry", username: stowage, password: hunter2}
  sources:
    - {topic: Shop.Orders_v1, format: avro, start: latest, stream: {field: after.depot}, id: key}
keda: {enabled: true}
