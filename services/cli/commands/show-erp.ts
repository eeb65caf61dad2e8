import * as Command from 'effect/cli/Command';
import type { ErpRouteView } from '../../../shared/api/erp.ts';
import { apiFlags, withApi } from '../api-flags.ts';
import { printJsonArray } from '../listing.ts';
import { type Column, printTable } from '../table.ts';

/** As the configuration writes them. */
function hopsOf({ hops }: ErpRouteView): string {
  const words = hops.flatMap(({ address, strict }, n) =>
    strict === (hops[n - 1]?.strict ?? false) ? address : [strict ? 'strict' : 'loose', address],
  );
  return words.join(' ');
}

const COLUMNS: readonly Column<ErpRouteView>[] = [
  { title: 'ROUTE', cell: ({ name }) => name },
  { title: 'STATE', cell: ({ state }) => state },
  { title: 'REASON', cell: ({ reason }) => reason },
  { title: 'MTU', align: 'right', cell: ({ mtu }) => mtu },
  { title: 'FLOWS', align: 'right', cell: ({ flows }) => flows },
  { title: 'REFUSED FLOWS', align: 'right', cell: ({ refusedFlows }) => refusedFlows },
  { title: 'PACKETS', align: 'right', cell: ({ packets }) => packets },
  { title: 'HOPS', cell: hopsOf },
];

export const showErp = Command.make('erp', apiFlags, (input) =>
  withApi(input, async (client) => {
    const { routes } = await client.get<{ routes: ErpRouteView[] }>('/v1/erp/routes');
    await (input.json ? printJsonArray([routes]) : printTable(COLUMNS, routes));
  }),
).pipe(
  Command.withDescription("List ERP's explicit routes, their flows, and whether each is feasible"),
  Command.withExamples([{ command: 'mirrorball show erp', description: 'Who refused a route' }]),
);
