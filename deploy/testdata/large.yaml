# Helm holds numbers as float64, and writes large ones with an exponent.
config:
  limits: {count: 5000000000000, memory: 1073741824, streams: 2000000}
  snapshot_interval: 50ms
  publish_interval: 50ms
  metrics: {stream_gauges: 10}
  streams:
    - match: "disks"
      capacity: 137438953473
    - match: "hosts/*"
      capacity: [{memory: 274877906944}, {cpu: 64}]
      machines: 1000000
