import * as Command from 'effect/cli/Command';
import type { SdrpRouteView } from '../../../shared/api/sdrp.ts';
import { apiFlags, withApi } from '../api-flags.ts';
import { printJsonArray } from '../listing.ts';
import { type Column, printTable } from '../table.ts';

const COLUMNS: readonly Column<SdrpRouteView>[] = [
  { title: 'ROUTE', cell: (route) => route.name },
  { title: 'STATE', cell: (route) => route.state },
  { title: 'REASON', cell: (route) => route.reason },
  { title: 'MTU', align: 'right', cell: (route) => route.mtu },
  { title: 'REFUSED FLOWS', align: 'right', cell: (route) => route.refusedFlows },
  { title: 'PACKETS', align: 'right', cell: (route) => route.packets },
  { title: 'HOPS', cell: ({ strict, hops }) => [...(strict ? ['strict'] : []), ...hops].join(' ') },
];

export const showSdrp = Command.make('sdrp', apiFlags, (input) =>
  withApi(input, async (client) => {
    const { routes } = await client.get<{ routes: SdrpRouteView[] }>('/v1/sdrp/routes');
    await (input.json ? printJsonArray([routes]) : printTable(COLUMNS, routes));
  }),
).pipe(
  Command.withDescription("List SDRP's source routes, and whether each is feasible"),
  Command.withExamples([{ command: 'mirrorball show sdrp', description: 'Why a route is not used' }]),
);
