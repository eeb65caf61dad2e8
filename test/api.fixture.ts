/** The built API actor and commands on a real bus, beside stand-in edges and partitions that answer from arrays. */
import { execFile, spawn } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import manifest from '../package.json' with { type: 'json' };
import { terminate } from '../shared/actor/terminate.ts';
import { Member } from '../shared/bus/member.ts';
import { parseConfig } from '../shared/config/load.ts';
import { contains, formatEndpoint, parseAddress, parsePrefix } from '../shared/net/address.ts';
import { familyNamed } from '../shared/net/family.ts';
import { freeEndpoints } from '../shared/net/free-endpoints.ts';
import { sliceOf } from '../shared/rib/slice.ts';
import { createLogger } from '../shared/telemetry/log.ts';

export const freeAddress = async () => formatEndpoint((await freeEndpoints(['127.0.0.1']))[0]);
export const eventually = (probe) => expect.poll(probe, { timeout: 30_000, interval: 50 });

export function mirrorball(words, env = {}) {
  return new Promise((resolve) => {
    const options = { env: { ...process.env, MIRRORBALL_TOKEN: '', ...env }, maxBuffer: Infinity };
    execFile(process.execPath, [manifest.bin.mirrorball, ...words], options, (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr }),
    );
  });
}

export function route(prefix, pathCount = 1) {
  const path = (_, n) => ({
    peer: `10.0.0.${n + 1}`,
    pathId: 0,
    best: n === 0,
    nextHop: '10.0.0.9',
    asPath: '65001',
    origin: 'igp',
  });
  const family = prefix.includes(':') ? 'ipv6-unicast' : 'ipv4-unicast';
  return { prefix, family, paths: Array.from({ length: pathCount }, path) };
}

export function peer(address, edge, state, more = {}) {
  const since = new Date().toISOString();
  return { address, name: null, edge, state, since, families: [], flaps: 0, lastError: null, ...more };
}

/** One path at a time, so that the end of a page can fall inside a prefix. */
function page(routes, { family, prefix, address, cursor, limit }) {
  let found = routes.filter((each) => each.family === family && (!prefix || each.prefix === prefix));
  if (address) {
    found = found
      .filter((each) => contains(parsePrefix(each.prefix), parseAddress(address)))
      .sort((a, b) => parsePrefix(b.prefix).length - parsePrefix(a.prefix).length)
      .slice(0, 1);
  }
  const pieces = found.flatMap((each) => each.paths.map((path) => ({ ...each, paths: [path] })));
  return {
    routes: pieces.slice(cursor, cursor + limit),
    next: cursor + limit < pieces.length ? cursor + limit : null,
  };
}

export class Cluster {
  folder = mkdtempSync(join(tmpdir(), 'api-'));
  #members = [];
  #apis = [];
  #yaml;

  constructor(nats, name) {
    this.#yaml = `router: { id: 192.0.2.1, asn: 65000, name: ${name} }\nnats: { servers: "${nats.url}", token: { env: ${nats.config.token.env} } }\n`;
  }

  /** Writes a configuration, and gives the words that run the API with it. */
  apiCommand(settings) {
    const file = join(this.folder, 'router.yaml');
    writeFileSync(file, `${this.#yaml}api: { ${settings} }`);
    return ['run', '--config', file, '--role', 'api', '--name', 'api'];
  }

  async startApi(settings = '') {
    const address = await freeAddress();
    const api = spawn(process.execPath, [
      manifest.bin.mirrorball,
      ...this.apiCommand(`listen: "${address}", ${settings}`),
    ]);
    this.#apis.push(api);
    let log = '';
    api.stderr.on('data', (data) => (log += data));
    await eventually(() => log).toContain('listening');
    return address;
  }

  member(name, role) {
    const member = new Member(
      parseConfig(this.#yaml, 'router.yaml'),
      name,
      role,
      createLogger(name, 'error'),
    );
    this.#members.push(member);
    if (role !== 'supervisor') member.answer('actors', () => [member.view()]);
    return member;
  }

  edge(name, peers, routes = {}) {
    const member = this.member(name, 'edge');
    member.announce({ state: 'running' });
    member.answer('peers', ({ cursor, limit }) => ({
      peers: peers.slice(cursor, cursor + limit),
      next: cursor + limit < peers.length ? cursor + limit : null,
    }));
    member.answer('peerRoutes', (query) => page(routes[`${query.direction} ${query.peer}`] ?? [], query));
    return member;
  }

  partition(index, count, table) {
    const member = this.member(`rib.${index}`, 'rib');
    const own = table.filter((each) => {
      const family = familyNamed(each.family);
      return (
        sliceOf(family, new DataView(family.encodeKey(parsePrefix(each.prefix)).buffer), 0, count) === index
      );
    });
    member.announce({ state: 'serving', claim: { index, count, term: 1 } });
    member.answer('routes', (query) => page(own, query));
    return member;
  }

  async stop() {
    await Promise.all([
      ...this.#members.map((member) => member.close()),
      ...this.#apis.map((api) => terminate(api, 2000)),
    ]);
    rmSync(this.folder, { recursive: true });
  }
}
