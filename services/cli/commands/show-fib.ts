import * as Argument from 'effect/cli/Argument';
import * as Command from 'effect/cli/Command';
import { MAX_PAGE_SIZE, type FibList } from '../../../shared/api/answers.ts';
import type { FibView } from '../../../shared/bus/views.ts';
import type { ApiClient } from '../api-client.ts';
import { apiFlags, withApi } from '../api-flags.ts';
import { printJsonArray } from '../listing.ts';
import { warn, write } from '../output.ts';
import { tableFormatter, type Column } from '../table.ts';

const COLUMNS: readonly Column<FibView>[] = [
  { title: 'PREFIX', cell: ({ prefix }) => prefix },
  { title: 'KIND', cell: ({ kind }) => kind },
  {
    title: 'NEXT HOPS',
    cell: ({ nextHops }) =>
      nextHops.map((hop) => `${hop.gateway ?? 'direct'} on ${hop.interface}`).join(', ') || 'discard',
  },
];

const parameters = {
  address: Argument.String('ADDRESS').pipe(
    Argument.withDescription('Only the longest match for this address'),
    Argument.withDefault(undefined),
  ),
  ...apiFlags,
};

async function* fibPages(client: ApiClient, address: string | undefined): AsyncGenerator<readonly FibView[]> {
  for await (const { routes } of client.pages<FibList>('/v1/fib', { address, limit: MAX_PAGE_SIZE }))
    if (routes.length > 0) yield routes;
}

async function printFib(client: ApiClient, address: string | undefined): Promise<void> {
  const format = tableFormatter(COLUMNS);
  let empty = true;
  for await (const routes of fibPages(client, address)) {
    empty = false;
    await write(format(routes));
  }
  if (empty) warn(address === undefined ? 'The FIB is empty.' : `The FIB has no route for ${address}.`);
}

export const showFib = Command.make('fib', parameters, (input) =>
  withApi(input, (client) =>
    input.json ? printJsonArray(fibPages(client, input.address)) : printFib(client, input.address),
  ),
).pipe(
  Command.withDescription('List where packets are forwarded'),
  Command.withExamples([
    { command: 'mirrorball show fib 192.0.2.1', description: 'The next hops for an address' },
  ]),
);
