# For "promtool test rules": every alert fires on its fault, and none on a healthy router.
rule_files: [../../deploy/prometheus/alerts.yaml]
tests:
  - name: healthy
    interval: 1m
    input_series:
      - { series: 'mirrorball_partitions_wanted{job="r"}', values: 2x40 }
      - { series: 'mirrorball_partitions_serving{job="r"}', values: 2x38 1 1 }
      - { series: 'mirrorball_bus_up{job="r"}', values: 1x40 }
      - { series: 'mirrorball_actor_up{job="r",role="edge"}', values: 1x40 }
      - { series: 'mirrorball_actor_restarts_total{job="r"}', values: 0x35 1x5 }
      - { series: 'mirrorball_convergence_seconds_bucket{job="r",le="5"}', values: 0+99x40 }
      - { series: 'mirrorball_convergence_seconds_bucket{job="r",le="10"}', values: 0+100x40 }
      - { series: 'mirrorball_convergence_seconds_bucket{job="r",le="+Inf"}', values: 0+100x40 }
      - { series: 'mirrorball_convergence_timeouts_total{job="r"}', values: 0x37 1x3 }
      - { series: 'mirrorball_feed_lag_seconds{job="r"}', values: 1x40 }
      - { series: 'mirrorball_feed_resyncs_total{job="r"}', values: 0x35 2x5 }
      - { series: 'mirrorball_event_loop_delay_seconds_bucket{job="r",le="0.5"}', values: 0+60x40 }
      - { series: 'mirrorball_event_loop_delay_seconds_bucket{job="r",le="+Inf"}', values: 0+60x40 }
      - { series: 'mirrorball_session_flaps_total{job="r"}', values: 0+1x40 }
      - { series: 'mirrorball_sessions{job="r",state="established"}', values: 1000x40 }
    promql_expr_test:
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 40m, exp_samples: [] }
  - name: faulty
    interval: 1m
    input_series:
      - { series: 'mirrorball_partitions_wanted{job="r"}', values: 2x40 }
      - { series: 'mirrorball_partitions_serving{job="r"}', values: 1x40 }
      - { series: 'mirrorball_bus_up{job="r",actor="api"}', values: 1x40 }
      - { series: 'mirrorball_bus_up{job="s",actor="api"}', values: 0x40 }
      - { series: 'mirrorball_actor_up{job="r",role="edge"}', values: 0x40 }
      - { series: 'mirrorball_actor_restarts_total{job="r"}', values: 0+1x40 }
      - { series: 'mirrorball_convergence_seconds_bucket{job="r",le="5"}', values: 0+50x40 }
      - { series: 'mirrorball_convergence_seconds_bucket{job="r",le="10"}', values: 0+100x40 }
      - { series: 'mirrorball_convergence_seconds_bucket{job="r",le="+Inf"}', values: 0+100x40 }
      - { series: 'mirrorball_convergence_timeouts_total{job="r"}', values: 0+1x40 }
      - { series: 'mirrorball_feed_lag_seconds{job="r"}', values: 0+60x40 }
      - { series: 'mirrorball_feed_resyncs_total{job="r"}', values: 0+2x40 }
      - { series: 'mirrorball_event_loop_delay_seconds_bucket{job="r",le="0.5"}', values: 0+30x40 }
      - { series: 'mirrorball_event_loop_delay_seconds_bucket{job="r",le="1"}', values: 0+60x40 }
      - { series: 'mirrorball_event_loop_delay_seconds_bucket{job="r",le="+Inf"}', values: 0+60x40 }
      - { series: 'mirrorball_session_flaps_total{job="r"}', values: 0+5x40 }
      - { series: 'mirrorball_sessions{job="r",state="established"}', values: 10x40 }
    promql_expr_test:
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 40m
        exp_samples: [{ labels: '{}', value: 11 }]
