/** The whole cluster's metrics, gathered for each scrape. */
import type { Member } from '../../shared/bus/member.ts';
import { prometheusText, type Sample } from '../../shared/telemetry/metrics.ts';
import type { Telemetry } from '../../shared/telemetry/telemetry.ts';
import { askAll, servingCount } from './cluster.ts';

export function partitionSamples(member: Member): Sample[] {
  if (!member.introduced) return [];
  return [
    ['mirrorball_partitions_wanted', member.partitions],
    ['mirrorball_partitions_serving', servingCount(member)],
  ];
}

/** Without the bus there is still an answer, which says so. */
export async function clusterMetrics(member: Member, telemetry: Telemetry): Promise<string> {
  const others = member.roster.known().filter(({ id }) => id !== member.id);
  const { answers, silent } = await askAll(member, others, 'metrics', null);
  const down = silent.map(({ name, role, host }): Sample => [
    'mirrorball_actor_up',
    0,
    { actor: name, role, host },
  ]);
  return prometheusText([...telemetry.samples(), ...answers.flat(), ...down]);
}
