# Kafka, Redis and two workers on one machine, for trying Stowage out.
#   docker compose up --build --wait
#   docker compose run --rm producer --topic items --stream vm-east --generate vms --wait
# The dashboard is at http://localhost:8080, and Kafka at localhost:9092.
name: stowage

x-worker: &worker
  build: .
  command: [--config, /etc/stowage/config.yaml]
  volumes: [./deploy/compose/config.yaml:/etc/stowage/config.yaml:ro]
  read_only: true
  cap_drop: [ALL]
  stop_grace_period: 30s
  restart: unless-stopped
  depends_on: [kafka, redis] # a worker waits for them by itself
  healthcheck:
    test: [CMD, worker, --probe, "http://127.0.0.1:8080/readyz"]
    interval: 5s
    start_period: 2m

services:
  worker-1:
    <<: *worker
    ports: ["127.0.0.1:8080:8080"]

  worker-2:
    <<: *worker
    ports: ["127.0.0.1:8081:8080"]

  producer:
    build: .
    profiles: [tools]
    entrypoint: [producer, --brokers, "kafka:19092"]

  kafka:
    image: apache/kafka:4.4.0
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,INSIDE://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://localhost:9092,INSIDE://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: [kafka:/var/lib/kafka/data]

  redis:
    image: redis:7
    command: [redis-server, --appendonly, "yes"]
    volumes: [redis:/data]

volumes:
  kafka:
  redis:
