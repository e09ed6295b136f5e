# Plain Prometheus rules for workers that are scraped as the job "stowage". The chart
# narrows that selector to its release. deploy/testdata/alerts_test.yaml tests them.
groups:
  - name: stowage
    rules:
      # absent() keeps the labels of a plain selector, and drops those of any other expression.
      - alert: StowageDown
        expr: max by (namespace, job) (up{job="stowage"}) == 0 or absent(up{job="stowage"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No worker is up, so estimates are going stale. Records wait in Kafka.

      - alert: StowageDependencyDown
        expr: min by (namespace, job, dependency) (stowage_dependency_up{job="stowage"}) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: A worker cannot reach {{ $labels.dependency }}. Its /readyz gives the cause.

      - alert: StowageSnapshotsStale
        expr: max by (namespace, job) (stowage_snapshot_age_seconds{job="stowage"}) > 300
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Redis has taken no save of some partition for minutes, and only what is saved is published. Is Redis full?

      # With a publish_interval over 20 s, raise the 30 to one and a half times it.
      - alert: StowagePublishingDelayed
        expr: max by (namespace, job) (stowage_publish_delay_seconds{job="stowage"}) > 30
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A saved change has waited minutes for its estimate. /readyz gives the cause, and the log names the stream.

      - alert: StowagePartitionStopped
        expr: sum by (namespace, job) (stowage_partitions{job="stowage", state="stopped"}) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A partition is stopped until an operator acts. /readyz names it and the cause.

      - alert: StowageInputStalled
        expr: sum by (namespace, job, cause) (stowage_input_stalled{job="stowage"}) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Records are kept from a worker ({{ $labels.cause }}), so estimates lack them. Its /readyz says which and why.

      - alert: StowageTopicUnsafe
        expr: max by (namespace, job) (stowage_topic_settings{job="stowage", state="unsafe"}) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: The cleanup.policy of a topic can lose records or estimates. The log names the topic and the cure.

      - alert: StowageFault
        expr: sum by (namespace, job, cause) (stowage_faults{job="stowage", cause!="silent_owner"}) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: A worker has a lasting fault ({{ $labels.cause }}). Its log gives the error.

      # The wait ends with kafka.session_timeout, which is sooner than a `for` would.
      - alert: StowageWorkerSilent
        expr: max by (namespace, job) (max_over_time(stowage_faults{job="stowage", cause="silent_owner"}[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A worker was killed or cut off, and its partitions stood still. The other workers' logs name one.

      # A loss is often found while a worker starts, before its first scrape, which
      # increase() cannot see: so a new series that is above 0 counts too.
      - alert: StowageDataLoss
        expr: |
          sum by (namespace, job, topic, cause) (
            increase(stowage_data_loss_total{job="stowage"}[1h]) > 0
            or (stowage_data_loss_total{job="stowage"} > 0 unless stowage_data_loss_total{job="stowage"} offset 1h)
          )
        labels: {severity: critical}
        annotations:
          summary: Records of {{ $labels.topic }} were gone before they were read ({{ $labels.cause }}). Estimates are marked incomplete.

      - alert: StowageSnapshotCorrupt
        expr: |
          sum by (namespace, job) (
            increase(stowage_restores_total{job="stowage", result="corrupt"}[1h]) > 0
            or (stowage_restores_total{job="stowage", result="corrupt"} > 0 unless stowage_restores_total{job="stowage"} offset 1h)
          )
        labels: {severity: warning}
        annotations:
          summary: A corrupt snapshot was set aside, and its partition is rebuilt from Kafka. The log names the key.

      - alert: StowageFallingBehind
        expr: |
          sum by (namespace, job, topic) (stowage_lag_records{job="stowage"}) > 100000
          and sum by (namespace, job, topic) (stowage_lag_records{job="stowage"})
            >= sum by (namespace, job, topic) (stowage_lag_records{job="stowage"} offset 10m) * 1.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The lag on {{ $labels.topic }} keeps growing. Add workers, up to the number of partitions.

      - alert: StowageRejectingRecords
        expr: |
          sum by (namespace, job, topic) (rate(stowage_rejected_records_total{job="stowage"}[10m]))
            / sum by (namespace, job, topic) (rate(stowage_records_total{job="stowage"}[10m])) > 0.01
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over 1% of the records of {{ $labels.topic }} are rejected. The rejects topic has them, with the reasons.

      - alert: StowageRejectsDropped
        expr: |
          sum by (namespace, job) (
            increase(stowage_rejects_dropped_total{job="stowage"}[1h]) > 0
            or (stowage_rejects_dropped_total{job="stowage"} > 0 unless stowage_rejects_dropped_total{job="stowage"} offset 1h)
          )
        labels: {severity: warning}
        annotations:
          summary: The rejects topic refuses records at any size. The log gives the offset of each original.

      - alert: StowageMemoryNearlyFull
        expr: max by (namespace, job) (stowage_summary_bytes{job="stowage"} / stowage_summary_budget_bytes{job="stowage"}) > 0.9
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A worker's summaries fill over 90% of limits.memory. Raise it, add workers or set idle_expiry.

      - alert: StowageSolvesFailing
        expr: sum by (namespace, job) (rate(stowage_solves_total{job="stowage", result!="ok"}[10m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Some stream keeps getting no estimate. The log names it and the cause.

      - alert: StowageStreamsWithoutEstimate
        expr: sum by (namespace, job) (stowage_streams_with_caveat{job="stowage", code="no_estimate"}) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Some stream has no estimate, as when no fleet exists. The log and the dashboard name it and the cause.

      - alert: StowageEstimatesHaveCaveats
        expr: sum by (namespace, job, code) (stowage_streams_with_caveat{job="stowage", code!="no_estimate"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Some estimate leaves something out ({{ $labels.code }}). Its caveats give the cause and the cure.

      - alert: StowagePublishingFailing
        expr: sum by (namespace, job) (rate(stowage_publish_errors_total{job="stowage"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Estimates cannot be published. Check the estimates topic and the right to write to it.

      - alert: StowagePublishingHeld
        expr: max by (namespace, job, topic) (stowage_publish_held{job="stowage"}) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Estimates of {{ $labels.topic }} are held back until every partition is restored and read.
