import * as Argument from 'effect/cli/Argument';
import * as Command from 'effect/cli/Command';
import * as Flag from 'effect/cli/Flag';
import type { AnnouncementChange, AnnouncementList } from '../../../shared/api/answers.ts';
import { ORIGIN_NAMES, type OwnRoute } from '../../../shared/config/routing-model.ts';
import type { ApiClient } from '../api-client.ts';
import { apiFlags, optionalText, withApi } from '../api-flags.ts';
import { CommandError, EXIT_USAGE } from '../failure.ts';
import { printJsonArray } from '../listing.ts';
import { warn, write } from '../output.ts';
import { type Column, printTable } from '../table.ts';

const COLUMNS: readonly Column<OwnRoute>[] = [
  { title: 'PREFIX', cell: (route) => route.prefix },
  { title: 'NEXT HOP', cell: (route) => route.nextHop ?? 'self' },
  { title: 'LOCAL PREF', align: 'right', cell: (route) => route.localPref },
  { title: 'MED', align: 'right', cell: (route) => route.med },
  { title: 'AS PATH', cell: (route) => route.asPath?.join(' ') },
  { title: 'COMMUNITIES', cell: (route) => route.communities?.join(' ') },
];

function optionalNumber(name: string, description: string): Flag.Flag<number | undefined> {
  return Flag.Int(name).pipe(
    Flag.withMetavar('N'),
    Flag.withDescription(description),
    Flag.withDefault(undefined),
  );
}

const prefixes = Argument.String('PREFIX').pipe(Argument.withDescription('One or more'), Argument.atLeast(1));

const parameters = {
  prefixes,
  nextHop: optionalText('next-hop', 'ADDRESS', 'The next hop (default: the router itself)'),
  communities: Flag.String('community').pipe(
    Flag.withMetavar('COMMUNITY'),
    Flag.withDescription('Such as 65000:1, no-export, 65000:1:2 or rt:65000:1; may be repeated'),
    Flag.atLeast(0),
  ),
  med: optionalNumber('med', 'MULTI_EXIT_DISC (default: none)'),
  localPref: optionalNumber('local-pref', 'The preference (default: 100)'),
  asPath: optionalText('as-path', 'ASES', 'The ASes that follow the router\'s own, such as "65001 65002"'),
  origin: Flag.Literals('origin', ORIGIN_NAMES).pipe(
    Flag.withDescription('ORIGIN (default: igp)'),
    Flag.withDefault(undefined),
  ),
  ...apiFlags,
};

function wordsOf(text = ''): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}

function count(routes: number): string {
  return routes === 1 ? '1 route' : `${routes} routes`;
}

function report(verb: string, change: AnnouncementChange, json: boolean): Promise<void> {
  const text = `${verb} ${count(change.prefixes.length)}; ${change.total} announced in all.`;
  return write(`${json ? JSON.stringify(change) : text}\n`);
}

async function sendAnnouncement(
  client: ApiClient,
  input: Command.Command.Config.Infer<typeof parameters>,
): Promise<void> {
  const { asnSyntax } = await import('../../../shared/config/read/scalars.ts');
  const { nextHop, med, localPref, origin } = input;
  const asPath = wordsOf(input.asPath).map(asnSyntax.parse);
  if (asPath.some((asn) => typeof asn !== 'number'))
    throw new CommandError('--as-path takes AS numbers, such as "65001 65002".', EXIT_USAGE);
  const communities = input.communities.flatMap((text) => wordsOf(text));
  const body = { prefixes: input.prefixes, nextHop, origin, asPath, med, localPref, communities };
  await report('Announced', await client.send('POST', '/v1/announcements', body), input.json);
}

export const announce = Command.make('announce', parameters, (input) =>
  withApi(input, (client) => sendAnnouncement(client, input)),
).pipe(
  Command.withDescription('Originate routes, until they are withdrawn or the whole router stops'),
  Command.withExamples([
    { command: 'mirrorball announce 198.51.100.0/24', description: 'With the router as the next hop' },
    {
      command: 'mirrorball announce 203.0.113.7 --next-hop 192.0.2.66 --community blackhole',
      description: 'Ask peers to discard the traffic to one address',
    },
  ]),
);

export const withdraw = Command.make('withdraw', { prefixes, ...apiFlags }, (input) =>
  withApi(input, async (client) => {
    const change = await client.send<AnnouncementChange>('POST', '/v1/withdrawals', {
      prefixes: input.prefixes,
    });
    await report('Withdrew', change, input.json);
    if (change.prefixes.length < new Set(input.prefixes).size)
      warn('Not every prefix had been announced: see "mirrorball show announcements".');
  }),
).pipe(
  Command.withDescription('Take back announced routes'),
  Command.withExamples([{ command: 'mirrorball withdraw 198.51.100.0/24', description: 'One route' }]),
);

export const showAnnouncements = Command.make('announcements', apiFlags, (input) =>
  withApi(input, async (client) => {
    const { announcements } = await client.get<AnnouncementList>('/v1/announcements');
    await (input.json ? printJsonArray([announcements]) : printTable(COLUMNS, announcements));
  }),
).pipe(
  Command.withDescription('List the routes of "mirrorball announce"'),
  Command.withExamples([{ command: 'mirrorball show announcements', description: 'With their attributes' }]),
);
