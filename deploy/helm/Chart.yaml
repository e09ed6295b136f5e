apiVersion: v2
name: stowage
description: Proven intervals for bin packing and scheduling, from Kafka streams
type: application
# The one place that names the release: it is also the default image tag, and the tag of `make image`.
version: &release 0.3.0
appVersion: *release
keywords: [kafka, bin-packing, scheduling, capacity-planning]
