apiVersion: v2
name: stowage
description: Proven intervals for bin packing and scheduling, from Kafka streams
type: application
version: 0.1.0
appVersion: 0.1.0
keywords: [kafka, bin-packing, scheduling, capacity-planning]
