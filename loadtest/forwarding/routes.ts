/** From a peer's first UPDATE until the kernel has every route. */
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { encodeMessage, UPDATE } from '../../shared/bgp/header.ts';
import { AS_SEQUENCE } from '../../shared/bgp/update/as-path.ts';
import { AS_PATH, NEXT_HOP, ORIGIN } from '../../shared/bgp/update/attribute.ts';
import { IPV4_UNICAST } from '../../shared/net/family.ts';
import { endOfRib, SyntheticPeer } from '../peer/session.ts';
import { Background } from '../routers/background.ts';
import { startDaemon } from '../routers/daemon.ts';
import { encodeAttribute, WELL_KNOWN, wordBytes } from '../workload/attributes.ts';
import type { Line } from './line.ts';
import { node, openLine, startForwarder } from './programs.ts';

const PEER_ASN = 65_001;
const PREFIXES_PER_PATH = 8;
/** 16.0.0.0/24. */
const FIRST_PREFIX = 16 << 16;
const POLL_MS = 250;
const PATIENCE_MS = 100_000;

const BIRD = `router id 10.0.1.1;
protocol device {}
protocol kernel { ipv4 { import none; export all; }; }
protocol bgp { local 10.0.1.1 as 65000; neighbor 10.0.1.2 as ${PEER_ASN}; passive; ipv4 { import all; export none; }; }`;
/** The settings by which a router takes the routes of `feedRoutes`. */
export const FEEDER = {
  bgp: {
    listen: '10.0.1.1:179',
    groups: { peers: { asn: PEER_ASN, accept: '10.0.1.2', import: 'accept', export: 'reject' } },
  },
};

/** The n-th route: the first 24 bits of its prefix, and its AS path. */
export function fedRoute(n: number): { network: number; asns: number[] } {
  return { network: FIRST_PREFIX + n, asns: [PEER_ASN, 100_000 + n - (n % PREFIXES_PER_PATH)] };
}

/** Prints the time at which it starts to send, and stays connected. */
export async function feedRoutes(count: number): Promise<void> {
  const updates: Uint8Array[] = [];
  for (let first = 0; first < count; first += PREFIXES_PER_PATH) {
    const attributes = [
      ...encodeAttribute(ORIGIN, WELL_KNOWN, [0]),
      ...encodeAttribute(AS_PATH, WELL_KNOWN, [AS_SEQUENCE, 2, ...wordBytes(fedRoute(first).asns)]),
      ...encodeAttribute(NEXT_HOP, WELL_KNOWN, [10, 0, 1, 2]),
    ];
    const keys = Array.from(
      { length: Math.min(PREFIXES_PER_PATH, count - first) },
      (_, n) => (24 << 24) | fedRoute(first + n).network,
    );
    updates.push(encodeMessage(UPDATE, [0, 0, 0, attributes.length, ...attributes, ...wordBytes(keys)]));
  }
  const table = Buffer.concat([...updates, endOfRib(IPV4_UNICAST)]);
  const options = {
    target: { host: '10.0.1.1', port: 179 },
    asn: PEER_ASN,
    identifier: 2,
    families: [IPV4_UNICAST],
  };
  const peer = await SyntheticPeer.connect(options, { closed: (error) => console.error(error.message) });
  console.log(`began ${Date.now()}`);
  peer.send(table);
}

/** In the main table of the namespace that a process is in. */
function kernelPrefixes(router: Background): number {
  return Number(
    /Main:[^]*?Prefixes: +(\d+)/.exec(readFileSync(`/proc/${router.pid}/net/fib_triestat`, 'utf8'))![1],
  );
}

async function secondsToInstall(count: number, start: (line: Line) => Promise<Background>): Promise<string> {
  await using line = openLine();
  const router = await start(line);
  const before = kernelPrefixes(router);
  const feeder = new Background('the peer', line.west.wrap(node('main.ts', 'feed', count)));
  await feeder.waitUntil(() => feeder.output.includes('began'));
  const began = Number(/began (\d+)/.exec(feeder.output)![1]);
  while (kernelPrefixes(router) < before + count) {
    if (Date.now() - began > PATIENCE_MS)
      throw new Error(`${router.name} installed only ${kernelPrefixes(router) - before} routes`);
    await sleep(POLL_MS);
  }
  return ((Date.now() - began) / 1000).toFixed(1);
}

export async function measureRoutes(count: number): Promise<void> {
  console.log(
    `Mirrorball: ${count} routes in ${await secondsToInstall(count, (line) => startForwarder(line.router, FEEDER))} s`,
  );
  await using daemons = new AsyncDisposableStack();
  let version = '';
  const seconds = await secondsToInstall(count, async (line) => {
    const bird = daemons.use(await startDaemon('bird', line.router, BIRD));
    version = bird.version;
    return bird.process;
  });
  console.log(`BIRD ${version}: ${count} routes in ${seconds} s`);
}
