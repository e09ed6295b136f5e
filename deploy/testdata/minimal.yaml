config:
  kafka: {brokers: ["kafka:9092"]}
  redis: {url: "redis://redis:6379/0"}
