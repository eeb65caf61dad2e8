import * as Command from 'effect/cli/Command';
import { type ActorList, MAX_PAGE_SIZE, type PeerList } from '../../../shared/api/answers.ts';
import type { PeerView } from '../../../shared/bus/views.ts';
import type { ApiClient } from '../api-client.ts';
import { apiFlags, withApi } from '../api-flags.ts';
import { ACTOR_COLUMNS, PEER_COLUMNS } from '../columns.ts';
import { CommandError } from '../failure.ts';
import { printJsonArray } from '../listing.ts';
import { printTable } from '../table.ts';
import { showAnnouncements } from './announce.ts';
import { showFib } from './show-fib.ts';
import { showErp } from './show-erp.ts';
import { showProtocols } from './show-protocols.ts';
import { showRoutes } from './show-routes.ts';
import { showSdrp } from './show-sdrp.ts';

async function printPeers(client: ApiClient, json: boolean): Promise<void> {
  const peers: PeerView[] = [];
  const unreachable = new Set<string>();
  for await (const page of client.pages<PeerList>('/v1/peers', { limit: MAX_PAGE_SIZE })) {
    peers.push(...page.peers);
    for (const edge of page.unreachable) unreachable.add(edge);
  }
  await (json ? printJsonArray([peers]) : printTable(PEER_COLUMNS, peers));
  if (unreachable.size > 0) {
    throw new CommandError(`The list is incomplete: ${[...unreachable].join(', ')} did not answer.`);
  }
}

async function printActors(client: ApiClient, json: boolean): Promise<void> {
  const { actors } = await client.get<ActorList>('/v1/actors');
  await (json ? printJsonArray([actors]) : printTable(ACTOR_COLUMNS, actors));
}

const showPeers = Command.make('peers', apiFlags, (input) =>
  withApi(input, (client) => printPeers(client, input.json)),
).pipe(
  Command.withDescription('List peers and the state of their sessions'),
  Command.withExamples([
    { command: 'mirrorball show peers --json', description: 'Every field of every peer' },
  ]),
);

const showActors = Command.make('actors', apiFlags, (input) =>
  withApi(input, (client) => printActors(client, input.json)),
).pipe(
  Command.withDescription("List the router's processes"),
  Command.withExamples([
    { command: 'mirrorball show actors', description: 'States, partitions and restarts' },
  ]),
);

export const show = Command.make('show').pipe(
  Command.withDescription('Look into a running router'),
  Command.withExamples([{ command: 'mirrorball show peers', description: 'Who is connected' }]),
  Command.withSubcommands([
    showPeers,
    showRoutes,
    showFib,
    showAnnouncements,
    showSdrp,
    showErp,
    ...showProtocols,
    showActors,
  ]),
);
