import type { Member } from '../../shared/bus/member.ts';
import type { Claimant } from '../../shared/rib/link/claimant.ts';
import { FeedMeter } from '../../shared/rib/link/feed-meter.ts';
import type { Sample } from '../../shared/telemetry/metrics.ts';
import type { Telemetry } from '../../shared/telemetry/telemetry.ts';

function tableSamples({ partition }: Claimant): Sample[] {
  if (!partition) return [];
  return partition.tables.flatMap(({ family, prefixes, paths }): Sample[] => {
    const labels = { family: family.name, partition: String(partition.claim.index) };
    return [
      ['mirrorball_rib_prefixes', prefixes.size, labels],
      ['mirrorball_rib_paths', paths, labels],
    ];
  });
}

export function measureRib(member: Member, claimant: Claimant, telemetry: Telemetry): void {
  new FeedMeter(() => claimant.partition?.feeds() ?? []).serve(member, telemetry);
  telemetry.measure(() => tableSamples(claimant));
}
