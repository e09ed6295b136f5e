# The workers of compose.yaml read this file.
kafka:
  brokers: [kafka:19092]
redis:
  url: redis://redis:6379/0
log:
  format: console
streams:
  - match: "vm-*"
    capacity: {cpu: 40, memory: 128}
    plan: true
