/** A table from BGP crosses an IDRP link that drops packets, and each route is checked on the far side. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { PeerList } from '../../shared/api/answers.ts';
import type { RouteView } from '../../shared/bus/views.ts';
import { DEFAULT_API } from '../../shared/config/model.ts';
import { IDRP_PROTOCOL } from '../../shared/idrp/pdu.ts';
import type { Namespace } from '../../shared/linux/namespace.ts';
import { formatEndpoint, formatIdentifier } from '../../shared/net/address.ts';
import { MIRRORBALL, node, openLine, startRouter } from '../forwarding/programs.ts';
import { FEEDER, fedRoute } from '../forwarding/routes.ts';
import { Background } from '../routers/background.ts';

const POLL_MS = 25;

const SENDER = {
  ...FEEDER,
  idrp: { fromBgp: 'accept', neighbors: { '10.0.2.2': { domain: 65_002, export: 'accept' } } },
};
const RECEIVER = {
  router: { id: '10.0.2.2', asn: 65_002 },
  idrp: { neighbors: { '10.0.2.1': { domain: 65_000, import: 'accept' } } },
};

/** Beside a router: prints the seconds from the start of a session until it has accepted so many routes. */
export async function awaitRoutes(count: number): Promise<void> {
  for (; ; await sleep(POLL_MS)) {
    const answer = await fetch(`http://${formatEndpoint(DEFAULT_API)}/v1/peers`).catch(() => undefined);
    const { peers = [] } = answer?.ok ? ((await answer.json()) as PeerList) : {};
    const peer = peers.find(({ families }) => families.some(({ accepted }) => accepted >= count));
    if (peer) return console.log(`took ${(Date.now() - Date.parse(peer.since)) / 1000}`);
  }
}

async function secondsUntil(count: number, namespace: Namespace): Promise<number> {
  const watcher = new Background('the watcher', namespace.wrap(node('../idrp/main.ts', 'await', count)));
  await watcher
    .waitUntil(() => watcher.output.includes('took'))
    .catch((error: unknown) => {
      if (!watcher.output.includes('took')) throw error;
    });
  return Number(/took (\S+)/.exec(watcher.output)![1]);
}

function dropOnArrival(namespace: Namespace, percent: number): void {
  const rule = `meta l4proto ${IDRP_PROTOCOL} numgen random mod 100 < ${percent} counter drop`;
  namespace.run(
    ['nft', '-f', '-'],
    `table inet loss { chain input { type filter hook input priority 0; ${rule}; }; }`,
  );
}

/** Those that are missing, changed or were never sent. */
function countWrong(count: number, routes: readonly RouteView[]): number {
  const held = new Map(
    routes.map(({ prefix, paths }) => [prefix, paths.map((path) => `${path.nextHop} ${path.rdPath}`).join()]),
  );
  let wrong = 0;
  for (let n = 0; n < count; n++) {
    const { network, asns } = fedRoute(n);
    const prefix = `${formatIdentifier(network << 8)}/24`;
    if (held.get(prefix) !== `10.0.2.1 AS${asns[1]} AS${asns[0]} AS65000`) wrong++;
    held.delete(prefix);
  }
  return wrong + held.size;
}

export async function crossLink(
  count: number,
  lossPercent: number,
): Promise<{ seconds: number; dropped: number; wrong: number }> {
  await using line = openLine();
  const ends = [line.router, line.east];
  for (const end of ends) dropOnArrival(end, lossPercent);
  await startRouter(line.router, SENDER, ['peers', '10.0.2.2']);
  const feeder = new Background('the peer', line.west.wrap(node('main.ts', 'feed', count)));
  await secondsUntil(count, line.router);
  const [seconds] = await Promise.all([secondsUntil(count, line.east), startRouter(line.east, RECEIVER)]);
  feeder.assertRunning();
  const listing = line.east.run(node(MIRRORBALL, 'show', 'routes', '--received-from', '10.0.2.1', '--json'));
  const drops = ends.map((end) => Number(/packets (\d+)/.exec(end.run(['nft', 'list', 'ruleset']))![1]));
  return { seconds, dropped: drops[0]! + drops[1]!, wrong: countWrong(count, JSON.parse(listing)) };
}
