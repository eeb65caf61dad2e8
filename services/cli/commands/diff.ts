import * as Argument from 'effect/cli/Argument';
import * as Command from 'effect/cli/Command';
import type { Difference, RouteDifference, SessionReset } from '../../../shared/api/changes.ts';
import { printable } from '../../../shared/telemetry/printable.ts';
import type { ApiClient } from '../api-client.ts';
import { apiFlags, withApi } from '../api-flags.ts';
import { write } from '../output.ts';
import { type Column, tableFormatter } from '../table.ts';

const SIGNS = { added: '+', removed: '-', changed: '~' };
const SHOWN_SAMPLES = 3;

const SESSION_COLUMNS: readonly Column<SessionReset>[] = [
  { title: 'PEER', cell: ({ address }) => address },
  { title: 'SESSION', cell: ({ action }) => action },
  { title: 'ROUTES', cell: ({ routes }) => routes, align: 'right' },
  { title: 'REASON', cell: ({ reason }) => reason },
];

const ROUTE_COLUMNS: readonly Column<RouteDifference & { address: string; side: string }>[] = [
  { title: 'PEER', cell: ({ address }) => address },
  { title: 'ROUTES', cell: ({ side }) => side },
  { title: 'ADDED', cell: ({ added }) => added, align: 'right' },
  { title: 'REMOVED', cell: ({ removed }) => removed, align: 'right' },
  { title: 'CHANGED', cell: ({ changed }) => changed, align: 'right' },
  {
    title: 'SUCH AS',
    cell: ({ sample }) =>
      sample
        .slice(0, SHOWN_SAMPLES)
        .map(({ prefix, change }) => SIGNS[change] + prefix)
        .join(' '),
  },
];

function describe({ settings, sessions, routes, omitted }: Difference): string {
  if (settings.length + sessions.length === 0) return 'The cluster already runs this configuration.\n';
  const rows = routes
    .flatMap((peer) =>
      (['received', 'sent'] as const).map((side) => ({ address: peer.address, side, ...peer[side] })),
    )
    .filter(({ added, removed, changed }) => added + removed + changed > 0);
  return [
    `Settings that differ:\n${settings.map((key) => `  ${printable(key)}\n`).join('')}`,
    sessions.length > 0 ? tableFormatter(SESSION_COLUMNS)(sessions) : 'No session would reset.\n',
    rows.length > 0
      ? tableFormatter(ROUTE_COLUMNS)(rows)
      : `No ${sessions.length > 0 ? 'other ' : ''}route would change.\n`,
    ...(omitted > 0 ? [`${omitted} more entries are not listed.\n`] : []),
  ].join('\n');
}

async function printDifference(client: ApiClient, file: string, json: boolean): Promise<void> {
  const { loadConfig } = await import('../../../shared/config/load.ts');
  const difference = await client.send<Difference>('POST', '/v1/config/diff', await loadConfig(file));
  await write(json ? `${JSON.stringify(difference)}\n` : describe(difference));
}

const parameters = {
  file: Argument.String('FILE').pipe(Argument.withDescription('The YAML configuration to try')),
  ...apiFlags,
};

export const diff = Command.make('diff', parameters, (input) =>
  withApi(input, (client) => printDifference(client, input.file, input.json)),
).pipe(
  Command.withDescription('Show what a configuration would do to a running router'),
  Command.withExamples([
    { command: 'mirrorball diff next.yaml', description: 'List the sessions and routes that would change' },
  ]),
);
