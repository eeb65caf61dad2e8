import * as Argument from 'effect/cli/Argument';
import * as Command from 'effect/cli/Command';
import * as Flag from 'effect/cli/Flag';
import { joinRoutes, type RouteList } from '../../../shared/api/answers.ts';
import type { RouteView } from '../../../shared/bus/views.ts';
import { FAMILIES } from '../../../shared/net/family.ts';
import type { ApiClient } from '../api-client.ts';
import { apiFlags, optionalText, targetQuery, withApi } from '../api-flags.ts';
import { DETAILED_PATH_COLUMNS, PATH_COLUMNS } from '../columns.ts';
import { CommandError, EXIT_USAGE } from '../failure.ts';
import { printJsonArray } from '../listing.ts';
import { warn, write } from '../output.ts';
import { tableFormatter } from '../table.ts';

const PAGE_SIZE = 2000;

const parameters = {
  target: Argument.String('PREFIX|ADDRESS').pipe(
    Argument.withDescription('One exact prefix, or the longest match for an address'),
    Argument.withDefault(undefined),
  ),
  receivedFrom: optionalText(
    'received-from',
    'PEER',
    'What this peer sent, before policy (an address or a name)',
  ),
  sentTo: optionalText('sent-to', 'PEER', 'What this peer was sent'),
  family: Flag.Literals(
    'family',
    FAMILIES.map(({ name }) => name),
  ).pipe(Flag.withDescription('Only this address family'), Flag.withDefault(undefined)),
  limit: Flag.Int('limit').pipe(
    Flag.withMetavar('N'),
    Flag.withDescription('At most so many prefixes'),
    Flag.withDefault(undefined),
  ),
  ...apiFlags,
};

type Input = Command.Command.Config.Infer<typeof parameters>;

function pathOf({ receivedFrom, sentTo }: Input): string {
  if (receivedFrom !== undefined && sentTo !== undefined) {
    throw new CommandError('Give --received-from or --sent-to, not both.', EXIT_USAGE);
  }
  const peer = receivedFrom ?? sentTo;
  if (peer === undefined) return '/v1/routes';
  return `/v1/peers/${encodeURIComponent(peer)}/routes/${sentTo === undefined ? 'received' : 'sent'}`;
}

/** The last prefix of a page waits for the next page, which may bring more of its paths. */
async function* routePages(client: ApiClient, input: Input): AsyncGenerator<RouteView[]> {
  const { target, family } = input;
  let remaining = input.limit ?? Infinity;
  if (remaining < 1) throw new CommandError('--limit takes a number from 1 up.', EXIT_USAGE);
  const query = { ...targetQuery(target), family, limit: Math.min(PAGE_SIZE, remaining + 1) };
  let held: RouteView[] = [];
  for await (const page of client.pages<RouteList>(pathOf(input), query)) {
    const routes = joinRoutes([...held, ...page.routes]);
    held = page.next === null ? [] : routes.splice(-1);
    yield routes.slice(0, remaining);
    remaining -= routes.length;
    if (remaining <= 0) return;
  }
}

async function printRoutes(client: ApiClient, input: Input): Promise<void> {
  const pages = routePages(client, input);
  if (input.json) return printJsonArray(pages);
  const format = tableFormatter(input.target === undefined ? PATH_COLUMNS : DETAILED_PATH_COLUMNS);
  let count = 0;
  for await (const routes of pages) {
    count += routes.length;
    if (routes.length > 0)
      await write(format(routes.flatMap((route) => route.paths.map((path) => ({ route, path })))));
  }
  if (count === 0)
    warn(input.target === undefined ? 'There are no routes.' : `There is no route for ${input.target}.`);
}

export const showRoutes = Command.make('routes', parameters, (input) =>
  withApi(input, (client) => printRoutes(client, input)),
).pipe(
  Command.withDescription('List routes, with every path'),
  Command.withExamples([
    { command: 'mirrorball show routes 192.0.2.1', description: 'The longest match for an address' },
    {
      command: 'mirrorball show routes --sent-to 10.1.0.7 --limit 20',
      description: 'Some of what one peer was sent',
    },
  ]),
);
