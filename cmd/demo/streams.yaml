snapshot_interval: 500ms
publish_interval: 1s
kafka:
  partitions: 4
log:
  level: warn
  format: console
metrics:
  stream_gauges: 100
sources:
  - topic: cloud.vms # the changes to a table, as Debezium writes them
    stream: {field: after.pool}
    id: key
streams:
  - match: prompts # packed into context windows
    capacity: 8192
  - match: vms
    capacity: {cpu: 40, memory: 128}
    candidates:
      - {name: standard, capacity: {cpu: 40, memory: 128}, price: 1.92}
      - {name: compute, capacity: {cpu: 64, memory: 128}, price: 2.72}
      - {name: memory, capacity: {cpu: 32, memory: 256}, price: 2.02}
  - match: fleet # the cheapest mix of types
    fleet: true
    headroom: 5%
    candidates:
      - {name: owned, capacity: {cpu: 40, memory: 128}, price: 0.4, limit: 50}
      - {name: standard, capacity: {cpu: 40, memory: 128}, price: 1.92}
      - {name: compute, capacity: {cpu: 64, memory: 128}, price: 2.72}
      - {name: memory, capacity: {cpu: 32, memory: 256}, price: 2.02}
  - match: replicas # items with rules of placement
    fleet: true
    placement: true
    candidates:
      - {name: small, capacity: {cpu: 16, memory: 64}, price: 0.85}
      - {name: memory, capacity: {cpu: 32, memory: 256}, price: 2.02}
      - {name: standard, capacity: {cpu: 40, memory: 128}, price: 1.92}
  - match: tests
    machines: 16
  - match: tasks
    capacity: {cpu: 1, memory: 1, io: 1}
    machines: 32
  - match: live
    capacity: {cpu: 40, memory: 128}
    fields: {cpu: after.vcpus, memory: after.memory_gb}
