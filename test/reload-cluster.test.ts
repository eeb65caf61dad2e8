/** Actors started one by one, each with its own copy of the file, laid out as Kubernetes mounts a ConfigMap. */
import { mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Background } from '../loadtest/routers/background.ts';
import manifest from '../package.json' with { type: 'json' };
import { startNatsServer } from '../shared/nats-server/server.fixture.ts';
import { formatEndpoint } from '../shared/net/address.ts';
import { freeEndpoints } from '../shared/net/free-endpoints.ts';
import { Peer, until } from './support/peer.ts';

const ROLES = { east: 'edge', west: 'edge', rib: 'rib', api: 'api' };
const pods = {};
let bus, folder, endpoints;

/** Version N admits 127.0.N.0/24 beside the standing range. */
function mount(name, version, partitions = 1) {
  const data = mkdtempSync(join(folder, name, '..'.padEnd(3, '_')));
  const groups = {
    standing: { accept: '127.0.0.0/24' },
    [`v${version}`]: { accept: `127.0.${version}.0/24` },
  };
  const config = {
    router: { id: '10.0.0.1', asn: 65_000 },
    nats: { servers: bus.config.servers, token: bus.config.token },
    api: { listen: formatEndpoint(endpoints.api) },
    rib: { partitions },
    bgp: { listen: formatEndpoint(endpoints[name]), groups },
  };
  writeFileSync(join(data, 'router.yaml'), JSON.stringify(config));
  symlinkSync(data, join(folder, name, '..data_tmp'));
  renameSync(join(folder, name, '..data_tmp'), join(folder, name, '..data'));
}

async function start(name) {
  await pods[name]?.stop(0);
  const words = ['run', '--config', join(folder, name, 'router.yaml'), '--role', ROLES[name], '--name', name];
  pods[name] = new Background(name, [process.execPath, manifest.bin.mirrorball, ...words]);
}

async function call(method, path, body) {
  const headers = { 'content-type': 'application/json' };
  const answer = await fetch(`http://${formatEndpoint(endpoints.api)}${path}`, { method, headers, body });
  expect(answer.status).toBe(200);
  return answer.json();
}

const logs = (name, text, times = 1) =>
  until(() => expect(pods[name].output.split(text).length).toBeGreaterThan(times));
let guests = 0;

/** Waits until both edges admit the range of that version. */
async function runs(version) {
  for (const edge of ['east', 'west']) {
    const peer = await until(() =>
      Peer.connect(endpoints[edge], { address: `127.0.${version}.${(guests++ % 250) + 1}` }),
    );
    peer.close();
  }
}

beforeAll(async () => {
  bus = await startNatsServer();
  folder = mkdtempSync(join(tmpdir(), 'mirrorball-pods-'));
  const free = await freeEndpoints(Object.keys(ROLES).map(() => '127.0.0.1'));
  endpoints = Object.fromEntries(Object.keys(ROLES).map((name, n) => [name, free[n]]));
  for (const name of Object.keys(ROLES)) {
    mkdirSync(join(folder, name));
    symlinkSync('..data/router.yaml', join(folder, name, 'router.yaml'));
    mount(name, 1);
    await start(name);
  }
  await runs(1);
  await until(async () => expect((await call('POST', '/v1/config/reload')).files).toHaveLength(4));
});

afterAll(async () => {
  await Promise.all(Object.values(pods).map((pod) => pod.stop(0)));
  await bus.stop();
  rmSync(folder, { recursive: true });
});

test('the first copy to change applies everywhere, and a late one does not undo the next', async () => {
  const standing = await Peer.connect(endpoints.west, { address: '127.0.0.9' });
  mount('rib', 2);
  await runs(2);
  mount('rib', 3, 2);
  await runs(3);
  mount('east', 2);
  await logs('east', 'nothing new', 2);
  const { revision, files } = await call('POST', '/v1/config/reload');
  expect([revision, files.filter(({ running }) => running).map(({ actor }) => actor)]).toEqual([3, ['rib']]);
  expect(standing.closed).toBe(false);
  standing.close();
});

test('an edge that restarts with an outdated file, on an emptied NATS, takes all that the cluster has', async () => {
  await call('POST', '/v1/peers/127.0.0.7/disable', '{}');
  await bus.restart();
  await logs('rib', 'the bus is back');
  await logs('api', 'the bus is back');
  await start('west');
  await logs('west', 'this file differs');
  await runs(3);
  for (const address of ['127.0.1.1', '127.0.0.7']) {
    for (const edge of ['east', 'west'])
      await expect(Peer.connect(endpoints[edge], { address })).rejects.toThrow('"subcode":5');
  }
  expect(await call('GET', '/v1/rib')).toMatchObject({ partitions: 2 });
});

test('SIGHUP applies that very file, and a file may return to an earlier version', async () => {
  process.kill(pods.west.pid, 'SIGHUP');
  await runs(1);
  expect(await call('GET', '/v1/rib')).toMatchObject({ partitions: 1 });
  mount('west', 2);
  await runs(2);
});

test('a file applies that every actor was replaced with, one after another', async () => {
  for (const name of Object.keys(ROLES)) {
    await pods[name].stop(2000);
    mount(name, 4);
    await start(name);
    // Once the last has stopped, the others all agree, and may apply their file before it is back.
    if (name !== Object.keys(ROLES).at(-1)) await logs(name, 'this file differs');
  }
  await runs(4);
});
