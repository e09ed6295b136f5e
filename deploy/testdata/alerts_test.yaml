# Each case lists every alert that fires at a time; one with no samples expects silence.
rule_files: [../helm/files/alerts.yaml]
evaluation_interval: 1m
tests:
  - name: a busy, healthy deployment with one worker down
    interval: 1m
    input_series:
      - {series: 'up{job="stowage"}', values: 1x120}
      - {series: 'up{job="stowage", instance="b"}', values: 0x120}
      - {series: 'stowage_dependency_up{job="stowage", dependency="redis"}', values: 1x30 0 0 1x90}
      - {series: 'stowage_snapshot_age_seconds{job="stowage"}', values: 5x120}
      - {series: 'stowage_publish_delay_seconds{job="stowage"}', values: 6x30 45 6x90}
      - {series: 'stowage_partitions{job="stowage", state="stopped"}', values: 0x120}
      - {series: 'stowage_data_loss_total{job="stowage", topic="items", cause="retention"}', values: 0x120}
      - {series: 'stowage_restores_total{job="stowage", result="ok"}', values: 12+1x120}
      - {series: 'stowage_lag_records{job="stowage", topic="items"}', values: 900000x120}
      - {series: 'stowage_records_total{job="stowage", topic="items"}', values: 0+1000x120}
      - {series: 'stowage_rejected_records_total{job="stowage", topic="items", reason="malformed"}', values: 0+5x120}
      - {series: 'stowage_summary_bytes{job="stowage"}', values: 80x120}
      - {series: 'stowage_summary_budget_bytes{job="stowage"}', values: 100x120}
      - {series: 'stowage_solves_total{job="stowage", result="ok"}', values: 0+9x120}
      - {series: 'stowage_solves_total{job="stowage", result="error"}', values: 0x10 1x110}
      - {series: 'stowage_publish_errors_total{job="stowage"}', values: 0x10 3x110}
      - {series: 'stowage_publish_held{job="stowage", topic="items"}', values: 1x20 0x100}
    promql_expr_test:
      - {expr: &firing 'ALERTS{alertstate="firing"}', eval_time: 20m}
      - {expr: *firing, eval_time: 32m}
      - {expr: *firing, eval_time: 2h}

  - name: every worker goes down
    interval: 1m
    input_series:
      - {series: 'up{job="stowage", namespace="planning"}', values: 1x9 0x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 14m}
      - expr: *firing
        eval_time: 16m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageDown", alertstate="firing", severity="critical", job="stowage", namespace="planning"}'}

  - name: no worker is left to scrape
    interval: 1m
    input_series:
      - {series: 'up{job="other"}', values: 1x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageDown", alertstate="firing", severity="critical", job="stowage"}'}

  - name: one worker cannot publish a change
    interval: 1m
    input_series:
      - {series: 'up{job="stowage"}', values: 1x120}
      - {series: 'stowage_publish_delay_seconds{job="stowage", namespace="planning", instance="a"}', values: 0+60x20}
      - {series: 'stowage_publish_delay_seconds{job="stowage", namespace="planning", instance="b"}', values: 0x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 2m}
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowagePublishingDelayed", alertstate="firing", severity="critical", job="stowage", namespace="planning"}'}

  - name: one worker loses Redis
    interval: 1m
    input_series:
      - {series: 'up{job="stowage"}', values: 1x120}
      - {series: 'stowage_dependency_up{job="stowage", instance="a", dependency="redis"}', values: 0x20}
      - {series: 'stowage_dependency_up{job="stowage", instance="b", dependency="redis"}', values: 1x20}
      - {series: 'stowage_snapshot_age_seconds{job="stowage"}', values: 0+60x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 4m}
      - expr: *firing
        eval_time: 12m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageDependencyDown", alertstate="firing", severity="critical", job="stowage", dependency="redis"}'}
          - {value: 1, labels: 'ALERTS{alertname="StowageSnapshotsStale", alertstate="firing", severity="critical", job="stowage"}'}

  - name: an input is stalled, and a topic is compacted
    interval: 1m
    input_series:
      - {series: 'up{job="stowage"}', values: 1x20}
      - {series: 'stowage_input_stalled{job="stowage", cause="no_leader"}', values: 0 1 0x18}
      - {series: 'stowage_input_stalled{job="stowage", cause="open_transaction"}', values: 0x4 2x15}
      - {series: 'stowage_topic_settings{job="stowage", state="unknown"}', values: 3x20}
      - {series: 'stowage_topic_settings{job="stowage", state="unsafe"}', values: 0x4 1x15}
    promql_expr_test:
      - {expr: *firing, eval_time: 4m}
      - expr: *firing
        eval_time: 8m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageInputStalled", alertstate="firing", severity="critical", job="stowage", cause="open_transaction"}'}
          - {value: 1, labels: 'ALERTS{alertname="StowageTopicUnsafe", alertstate="firing", severity="warning", job="stowage"}'}

  - name: commits fail once briefly, and then for good
    interval: 1m
    input_series:
      - {series: 'up{job="stowage"}', values: 1x20}
      - {series: 'stowage_faults{job="stowage", cause="commits"}', values: 0 1 0 0 0 1x15}
    promql_expr_test:
      - {expr: *firing, eval_time: 6m}
      - expr: *firing
        eval_time: 8m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageFault", alertstate="firing", severity="warning", job="stowage", cause="commits"}'}

  - name: a worker is killed, which one scrape sees
    interval: 1m
    input_series:
      - {series: 'up{job="stowage"}', values: 1x20}
      - {series: 'stowage_faults{job="stowage", cause="silent_owner"}', values: 0 0 1 0x17}
    promql_expr_test:
      - {expr: *firing, eval_time: 1m}
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageWorkerSilent", alertstate="firing", severity="warning", job="stowage"}'}
      - {expr: *firing, eval_time: 15m}

  - name: the rejects topic refuses a record at any size
    interval: 1m
    input_series:
      - {series: 'up{job="stowage"}', values: 1x120}
      - {series: 'stowage_rejects_dropped_total{job="stowage"}', values: 0x9 1x110}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m}
      - expr: *firing
        eval_time: 11m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageRejectsDropped", alertstate="firing", severity="warning", job="stowage"}'}
      - {expr: *firing, eval_time: 80m}

  - name: a partition stops and holds back its topic
    interval: 1m
    input_series:
      - {series: 'up{job="stowage"}', values: 1x120}
      - {series: 'stowage_partitions{job="stowage", state="stopped"}', values: 1x40}
      - {series: 'stowage_publish_held{job="stowage", topic="items"}', values: 1x40}
    promql_expr_test:
      - {expr: *firing, eval_time: 1m}
      - expr: *firing
        eval_time: 31m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowagePartitionStopped", alertstate="firing", severity="critical", job="stowage"}'}
          - {value: 1, labels: 'ALERTS{alertname="StowagePublishingHeld", alertstate="firing", severity="warning", job="stowage", topic="items"}'}

  - name: records and a snapshot are lost under a running worker
    interval: 1m
    input_series:
      - {series: 'up{job="stowage"}', values: 1x120}
      - {series: 'stowage_data_loss_total{job="stowage", topic="items", cause="retention"}', values: 0x69 1x70}
      - {series: 'stowage_restores_total{job="stowage", result="corrupt"}', values: 0x69 1x70}
    promql_expr_test:
      - {expr: *firing, eval_time: 69m}
      - expr: *firing
        eval_time: 71m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageDataLoss", alertstate="firing", severity="critical", job="stowage", topic="items", cause="retention"}'}
          - {value: 1, labels: 'ALERTS{alertname="StowageSnapshotCorrupt", alertstate="firing", severity="warning", job="stowage"}'}

  - name: the same, before the worker's first scrape
    interval: 1m
    input_series:
      - {series: 'up{job="stowage"}', values: 1x120}
      - {series: 'stowage_data_loss_total{job="stowage", topic="items", cause="retention"}', values: _x10 1x110}
      - {series: 'stowage_restores_total{job="stowage", result="corrupt"}', values: _x10 1x110}
    promql_expr_test:
      - expr: *firing
        eval_time: 11m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageDataLoss", alertstate="firing", severity="critical", job="stowage", topic="items", cause="retention"}'}
          - {value: 1, labels: 'ALERTS{alertname="StowageSnapshotCorrupt", alertstate="firing", severity="warning", job="stowage"}'}
      - {expr: *firing, eval_time: 80m}

  - name: lag grows on one topic and shrinks on the other
    interval: 1m
    input_series:
      - {series: 'up{job="stowage"}', values: 1x120}
      - {series: 'stowage_lag_records{job="stowage", topic="items"}', values: 200000+10000x40}
      - {series: 'stowage_lag_records{job="stowage", topic="jobs"}', values: 9000000-10000x40}
    promql_expr_test:
      - {expr: *firing, eval_time: 20m}
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageFallingBehind", alertstate="firing", severity="warning", job="stowage", topic="items"}'}

  - name: a producer sends bad records
    interval: 1m
    input_series:
      - {series: 'up{job="stowage"}', values: 1x120}
      - {series: 'stowage_records_total{job="stowage", topic="items"}', values: 0+1000x40}
      - {series: 'stowage_rejected_records_total{job="stowage", topic="items", reason="oversize"}', values: 0+50x40}
    promql_expr_test:
      - {expr: *firing, eval_time: 10m}
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageRejectingRecords", alertstate="firing", severity="warning", job="stowage", topic="items"}'}

  - name: summaries fill the budget
    interval: 1m
    input_series:
      - {series: 'up{job="stowage"}', values: 1x120}
      - {series: 'stowage_summary_bytes{job="stowage"}', values: 95x40}
      - {series: 'stowage_summary_budget_bytes{job="stowage"}', values: 100x40}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m}
      - expr: *firing
        eval_time: 11m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageMemoryNearlyFull", alertstate="firing", severity="warning", job="stowage"}'}

  - name: streams have caveats, or no estimate
    interval: 1m
    input_series:
      - {series: 'up{job="stowage"}', values: 1x120}
      - {series: 'stowage_streams_with_caveat{job="stowage", code="no_estimate"}', values: 1x10 0x10}
      - {series: 'stowage_streams_with_caveat{job="stowage", code="stale_ids"}', values: 3x10 0x10}
    promql_expr_test:
      - {expr: *firing, eval_time: 1m}
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageStreamsWithoutEstimate", alertstate="firing", severity="warning", job="stowage"}'}
          - {value: 1, labels: 'ALERTS{alertname="StowageEstimatesHaveCaveats", alertstate="firing", severity="warning", job="stowage", code="stale_ids"}'}
      - {expr: *firing, eval_time: 15m}

  - name: solving and publishing keep failing
    interval: 1m
    input_series:
      - {series: 'up{job="stowage"}', values: 1x120}
      - {series: 'stowage_solves_total{job="stowage", result="error"}', values: 0+1x40}
      - {series: 'stowage_publish_errors_total{job="stowage"}', values: 0+1x40}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m}
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="StowageSolvesFailing", alertstate="firing", severity="warning", job="stowage"}'}
          - {value: 1, labels: 'ALERTS{alertname="StowagePublishingFailing", alertstate="firing", severity="warning", job="stowage"}'}
