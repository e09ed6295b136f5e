# Each case lists every alert that fires at a time; one with no samples expects silence.
rule_files: [../helm/files/watcher-alerts.yaml]
evaluation_interval: 1m
tests:
  - name: a busy watcher that lists again after a restart, and then has nothing to send
    interval: 1m
    input_series:
      - {series: 'up{job="stowage-watcher"}', values: 1x20 0 0 1x70}
      - {series: 'stowage_watcher_synced{job="stowage-watcher"}', values: 1x20 0x5 1x66}
      - {series: 'stowage_watcher_problems{job="stowage-watcher", cause="kafka"}', values: 0x17 1 1 1 0x70}
      - {series: 'stowage_watcher_pending_records{job="stowage-watcher"}', values: 40x50 0x41}
      - {series: 'stowage_watcher_records_total{job="stowage-watcher", op="upsert"}', values: 0+100x20 0+100x29 2900x41}
    promql_expr_test:
      - {expr: &firing 'ALERTS{alertstate="firing"}', eval_time: 20m}
      - {expr: *firing, eval_time: 26m}
      - {expr: *firing, eval_time: 90m}

  - name: the watcher goes down
    interval: 1m
    input_series:
      - {series: 'up{job="stowage-watcher", namespace="planning"}', values: 1x9 0x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 14m}
      - expr: *firing
        eval_time: 16m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageWatcherDown", alertstate="firing", severity="critical", job="stowage-watcher", namespace="planning"}'}

  - name: the watcher is gone, and the workers are not
    interval: 1m
    input_series:
      - {series: 'up{job="stowage"}', values: 1x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageWatcherDown", alertstate="firing", severity="critical", job="stowage-watcher"}'}

  - name: a permission is missing
    interval: 1m
    input_series:
      - {series: 'up{job="stowage-watcher"}', values: 1x20}
      - {series: 'stowage_watcher_synced{job="stowage-watcher", namespace="planning"}', values: 0x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m}
      - expr: *firing
        eval_time: 11m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageWatcherNotSynced", alertstate="firing", severity="warning", job="stowage-watcher", namespace="planning"}'}

  - name: Kafka stops taking the records of one watcher, and another cannot reach it
    interval: 1m
    input_series:
      - {series: 'up{job="stowage-watcher"}', values: 1x40}
      - {series: 'stowage_watcher_pending_records{job="stowage-watcher", namespace="stopped"}', values: 5+5x40}
      - {series: 'stowage_watcher_records_total{job="stowage-watcher", namespace="stopped", op="upsert"}', values: 0+100x20 2000x20}
      - {series: 'stowage_watcher_problems{job="stowage-watcher", namespace="never", cause="kafka"}', values: 1x40}
    promql_expr_test:
      - expr: *firing
        eval_time: 27m
        exp_samples:
          - &never {value: 1, labels: 'ALERTS{alertname="StowageWatcherStuck", alertstate="firing", severity="critical", job="stowage-watcher", namespace="never"}'}
      - expr: *firing
        eval_time: 31m
        exp_samples:
          - *never
          - {value: 1, labels: 'ALERTS{alertname="StowageWatcherStuck", alertstate="firing", severity="critical", job="stowage-watcher", namespace="stopped"}'}
