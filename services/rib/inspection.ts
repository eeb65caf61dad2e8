/** A partition's part in `explain`, `watch` and `dump`. */
import { Taps } from '../../shared/api/taps.ts';
import { judgedPaths } from '../../shared/bgp/routes/explainers.ts';
import { routeEvents } from '../../shared/bgp/routes/route-events.ts';
import type { Member } from '../../shared/bus/member.ts';
import { tablePage } from '../../shared/mrt/table-page.ts';
import { familyNamed } from '../../shared/net/family.ts';
import type { Claimant } from '../../shared/rib/link/claimant.ts';
import type { Partition } from '../../shared/rib/link/partition.ts';
import { routePage } from '../../shared/rib/route-pages.ts';

export function answerInspections(member: Member, claimant: Claimant): void {
  const taps = new Taps();
  const held = (): Partition => {
    if (claimant.partition) return claimant.partition;
    throw new Error(`${member.self.name} no longer holds a partition`);
  };
  member.answer('events', (poll) => taps.poll(poll, routeEvents(held().tables, poll)));
  member.answer('dump', ({ family, cursor, time }) =>
    tablePage(held().tables[familyNamed(family).index]!, cursor, time),
  );
  member.answer('decision', (query) => {
    const table = held().tables[familyNamed(query.family).index]!;
    return routePage(table, query, judgedPaths(table));
  });
}
