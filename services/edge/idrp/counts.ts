import type { Labels, MetricName, Sample } from '../../../shared/telemetry/metrics.ts';

export class Counts {
  readonly pdus = { received: 0, sent: 0, retransmitted: 0 };
  readonly discarded = { stranger: 0, header: 0, validation: 0, sequence: 0, open: 0, closed: 0 };
  readonly errors: Record<string, number> = { open: 0, update: 0, holdTimer: 0, fsm: 0, refresh: 0 };

  samples(): Sample[] {
    const each = (name: MetricName, label: string, counts: Record<string, number>): Sample[] =>
      Object.entries(counts).map(([value, count]) => [name, count, { [label]: value } satisfies Labels]);
    return [
      ...each('mirrorball_idrp_pdus_total', 'event', this.pdus),
      ...each('mirrorball_idrp_discarded_pdus_total', 'reason', this.discarded),
      ...each('mirrorball_idrp_errors_total', 'code', this.errors),
    ];
  }
}
