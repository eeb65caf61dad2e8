# Alert rules for a scrape of the API's /metrics. Each assumes one router for each job.
groups:
  - name: mirrorball
    rules:
      - alert: MirrorballPartitionMissing
        expr: max by (job) (mirrorball_partitions_serving) < max by (job) (mirrorball_partitions_wanted)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Some prefixes have no partition, so their changes reach no peer.
          description: Run "mirrorball show actors", and read the log of each rib actor that is not serving.

      - alert: MirrorballNoEdge
        expr: group by (job) (mirrorball_bus_up == 1) unless group by (job) (mirrorball_actor_up{role="edge"} == 1)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No edge answers, so the router may have no sessions.
          description: Run "mirrorball show actors", and read the edge's log.

      - alert: MirrorballBusDown
        expr: mirrorball_bus_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.actor }} has lost NATS.'
          description: Edges without the bus close their sessions after edge.isolationTime.

      - alert: MirrorballActorUnreachable
        expr: mirrorball_actor_up == 0
        for: 15s
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.actor }} does not answer.'
          description: It is stopped, overloaded or cut off from the bus.

      - alert: MirrorballActorRestarting
        expr: increase(mirrorball_actor_restarts_total[15m]) > 2
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.actor }} keeps restarting.'
          description: '"mirrorball show actors" gives its last exit.'

      - alert: MirrorballConvergenceSlow
        expr: histogram_quantile(0.9, sum by (job, le) (rate(mirrorball_convergence_seconds_bucket[5m]))) > 5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A tenth of changes take over 5 s to reach the last peer.
          description: Recent traces show the slow step and the slowest peer.

      - alert: MirrorballConvergenceTimeouts
        expr: rate(mirrorball_convergence_timeouts_total[5m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Changes from {{ $labels.actor }} are not reaching every peer.
          description: The error of a recent trace names the peer that is not reading.

      - alert: MirrorballFeedLagging
        expr: mirrorball_feed_lag_seconds > 30
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: Changes wait over 30 s to leave {{ $labels.actor }}.
          description: /v1/feeds names the actor that is not taking them.

      - alert: MirrorballFeedResyncing
        expr: increase(mirrorball_feed_resyncs_total[15m]) > 10
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.actor }} keeps losing messages on the bus.'
          description: Look for slow consumers in the log of NATS.

      - alert: MirrorballEventLoopStalled
        expr: histogram_quantile(0.9, rate(mirrorball_event_loop_delay_seconds_bucket[5m])) > 0.5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Timers in {{ $labels.actor }} run over 0.5 s late.
          description: Short hold times are at risk. Give it more CPU, or add actors of its role.

      - alert: MirrorballSessionsFlapping
        expr: >-
          sum by (job) (increase(mirrorball_session_flaps_total[15m]))
          > 5 + 0.5 * sum by (job) (mirrorball_sessions{state="established"})
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Sessions keep closing.
          description: '"mirrorball show peers" gives the last error of each.'
