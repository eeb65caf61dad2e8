/** Every metric, and its Prometheus text. The names are public. No label names a peer or a prefix. */
import { BOUNDS, type Histogram } from './histogram.ts';

type Definition = readonly [type: 'gauge' | 'counter' | 'histogram', help: string];

export const METRICS = {
  mirrorball_actor_up: ['gauge', 'Whether the actor answers.'],
  mirrorball_actor_state: ['gauge', 'Always 1; the label is the state.'],
  mirrorball_actor_start_time_seconds: ['gauge', 'When the process started, since 1970.'],
  mirrorball_actor_restarts_total: ['counter', 'Restarts by the supervisor.'],
  mirrorball_actor_memory_bytes: ['gauge', 'Resident memory.'],
  mirrorball_actor_cpu_seconds_total: ['counter', 'User and system time.'],
  mirrorball_event_loop_delay_seconds: ['histogram', 'How late each heartbeat ran.'],
  mirrorball_bus_up: ['gauge', 'Whether the actor is connected to NATS.'],
  mirrorball_sessions: ['gauge', 'Peers by the state of their session.'],
  mirrorball_session_flaps_total: ['counter', 'Sessions that left Established.'],
  mirrorball_updates_received_total: ['counter', 'UPDATE messages from peers.'],
  mirrorball_update_sent_bytes_total: ['counter', 'Bytes of routes written to peers.'],
  mirrorball_peer_paths: ['gauge', 'Paths of all peers of an edge: received, accepted, stale or sent.'],
  mirrorball_rib_prefixes: ['gauge', 'Prefixes in a partition.'],
  mirrorball_rib_paths: ['gauge', 'Paths in a partition.'],
  mirrorball_partitions_wanted: ['gauge', 'Partitions that the configuration or scale asks for.'],
  mirrorball_partitions_serving: ['gauge', 'Those of them that are serving.'],
  mirrorball_convergence_seconds: [
    'histogram',
    'From a batch of UPDATE messages to the last write to a peer.',
  ],
  mirrorball_convergence_timeouts_total: ['counter', 'Changes that a peer or an actor did not take in time.'],
  mirrorball_idpr_messages_total: ['counter', 'IDPR control messages, by direction and type.'],
  mirrorball_idpr_events_total: ['counter', 'Errors and other events that IDPR logs for management.'],
  mirrorball_idpr_connections: ['gauge', "An IDPR entity's connections to its neighbours, up or down."],
  mirrorball_idpr_paths: ['gauge', 'Paths through an IDPR entity.'],
  mirrorball_sdrp_packets_total: ['counter', 'Packets encapsulated, bypassed, forwarded or decapsulated.'],
  mirrorball_sdrp_notifications_total: ['counter', 'SDRP notifications, by direction and code.'],
  mirrorball_sdrp_infeasible_routes: ['gauge', 'Source routes that a shard avoids.'],
  mirrorball_dsr_events_total: ['counter', 'What a DSR node has sent, forwarded, delivered or found broken.'],
  mirrorball_dsr_discovery_seconds: ['histogram', 'From the first request of a discovery to its route.'],
  mirrorball_dsr_discovery_failures_total: ['counter', 'Discoveries that ended without a route.'],
  mirrorball_dsr_table_entries: ['gauge', "Entries in each of a DSR node's tables and buffers."],
  mirrorball_idrp_pdus_total: ['counter', 'IDRP PDUs: received, sent or retransmitted.'],
  mirrorball_idrp_discarded_pdus_total: ['counter', 'IDRP PDUs that were discarded, by reason.'],
  mirrorball_idrp_errors_total: ['counter', 'IDRP ERROR PDUs sent, by code.'],
  mirrorball_feed_lag_seconds: ['gauge', "The age of the oldest unconfirmed change on the actor's feeds."],
  mirrorball_feed_backlog_prefixes: ['gauge', 'Changed prefixes that the actor has yet to send.'],
  mirrorball_feed_resyncs_total: ['counter', 'Times that the actor asked for a snapshot again.'],
  mirrorball_packets_received_total: ['counter', "Packets from a protocol's sockets and TUN device."],
  mirrorball_packets_handled_total: ['counter', 'Packets that a shard or another actor was passed.'],
  mirrorball_packets_sent_total: ['counter', 'Packets given to the kernel to send or deliver.'],
  mirrorball_packets_dropped_total: ['counter', 'Packets dropped, by protocol and reason.'],
  mirrorball_fib_prefixes: ['gauge', "Prefixes in a shard's slice of the FIB, as sent to the edges."],
  mirrorball_kernel_routes: ['gauge', 'Routes that the edge has in the kernel.'],
  mirrorball_kernel_backlog_prefixes: ['gauge', 'Changed prefixes that the kernel has yet to be told of.'],
  mirrorball_kernel_errors_total: ['counter', 'Changes of routes that the kernel refused.'],
  mirrorball_erp_packets_total: ['counter', 'ERP packets, by what was done with them.'],
  mirrorball_erp_messages_total: ['counter', 'ICMPv6 messages about ERP: sent, suppressed or received.'],
  mirrorball_erp_flows: ['gauge', 'Flows that are set up: own or transit.'],
  mirrorball_erp_infeasible_routes: ['gauge', 'Explicit routes that the shard avoids.'],
  mirrorball_otlp_dropped_spans_total: ['counter', 'Spans that did not reach the collector.'],
} as const satisfies Record<string, Definition>;

export type MetricName = keyof typeof METRICS;
export type Labels = Readonly<Record<string, string>>;
export type Sample = readonly [name: MetricName, value: number | Histogram, labels?: Labels];

export const PROMETHEUS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

/** A sample's own labels win, as where a supervisor speaks of a child. */
export function labelled(samples: readonly Sample[], labels: Labels): Sample[] {
  return samples.map(([name, value, own]) => [name, value, { ...labels, ...own }]);
}

export function byName(samples: readonly Sample[]): Map<MetricName, Sample[]> {
  const groups = new Map<MetricName, Sample[]>();
  for (const sample of samples) {
    if (!groups.has(sample[0])) groups.set(sample[0], []);
    groups.get(sample[0])!.push(sample);
  }
  return groups;
}

function line(name: string, labels: Labels, value: number): string {
  const pairs = Object.entries(labels).map(
    ([key, text]) => `${key}="${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`,
  );
  return `${name}{${pairs.join(',')}} ${value}\n`;
}

function linesOf([name, value, labels = {}]: Sample): string {
  if (typeof value === 'number') return line(name, labels, value);
  let below = 0;
  const buckets = value.counts.map((count, bucket) =>
    line(`${name}_bucket`, { ...labels, le: String(BOUNDS[bucket] ?? '+Inf') }, (below += count)),
  );
  return (
    buckets.join('') + line(`${name}_sum`, labels, value.sum) + line(`${name}_count`, labels, value.count)
  );
}

export function prometheusText(samples: readonly Sample[]): string {
  let text = '';
  for (const [name, group] of byName(samples)) {
    // During an upgrade, a newer actor may report what this one does not know.
    if (!Object.hasOwn(METRICS, name)) continue;
    const [type, help] = METRICS[name];
    text += `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${group.map(linesOf).join('')}`;
  }
  return text;
}
