# Plain Prometheus rules for a watcher that is scraped as the job "stowage-watcher". The chart adds
# them with cluster.enabled. deploy/testdata/watcher-alerts_test.yaml tests them.
groups:
  - name: stowage-watcher
    rules:
      - alert: StowageWatcherDown
        expr: max by (namespace, job) (up{job="stowage-watcher"}) == 0 or absent(up{job="stowage-watcher"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The watcher is not up, so the cluster's estimate is going stale.

      - alert: StowageWatcherNotSynced
        expr: max by (namespace, job) (stowage_watcher_synced{job="stowage-watcher"}) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The watcher is not in step with the cluster. Its /readyz gives the cause, such as a missing permission.

      - alert: StowageWatcherStuck
        expr: |
          max by (namespace, job) (stowage_watcher_problems{job="stowage-watcher", cause="kafka"}) > 0
          or (
            max by (namespace, job) (stowage_watcher_pending_records{job="stowage-watcher"}) > 0
            unless sum by (namespace, job) (rate(stowage_watcher_records_total{job="stowage-watcher"}[5m])) > 0
          )
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Kafka takes none of the watcher's records, so the cluster's estimate is going stale. The watcher's /readyz gives the cause.
