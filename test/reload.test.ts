import { once } from 'node:events';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { freePort, listening } from '../services/edge/sessions/sessions.fixture.ts';
import { signalProcess } from '../shared/linux/namespace.ts';
import { ROUTE_REFRESH, UPDATE } from './support/messages.ts';
import { Peer, until } from './support/peer.ts';
import { startRouter } from './support/router.ts';

const PREFIXES = Array.from({ length: 20 }, (_, n) => `10.${n}.0.0/16`);
const cease = (subcode, text) => ({
  code: 6,
  subcode,
  data:
    text === undefined ? Buffer.of() : Buffer.concat([Buffer.of(Buffer.byteLength(text)), Buffer.from(text)]),
});
const count = (peer, type) => peer.messages.filter((message) => message.type === type).length;

describe.each([
  ['one edge', {}],
  ['workers', { sessionsPerProcess: 2 }],
])('with %s', (_, edge) => {
  const group = (n, settings) => ({ accept: `127.0.${n}.0/24`, reflectorClient: true, ...settings });
  const configuration = ({ a, b, groups, neighbors, listen, ...rest } = {}) => ({
    edge,
    ...rest,
    bgp: { groups: { a: group(1, a), b: group(2, b), ...groups }, neighbors, ...(listen && { listen }) },
  });
  let router;
  let feeder;
  let client;

  async function apply(changes) {
    router.configure(configuration(changes));
    const answer = await router.fetch('/v1/config/reload', { method: 'POST' });
    expect(answer.status, await answer.clone().text()).toBe(200);
    return answer.json();
  }

  async function guest(address, options) {
    const peer = await until(() => router.peer({ address, ...options }));
    onTestFinished(() => peer.close());
    return peer;
  }

  /** Runs `work`, and checks that the two standing peers saw nothing of it. */
  async function unnoticed(work) {
    const before = client.changes.length;
    await work();
    await client.settle(feeder);
    expect([client.changes.length, client.closed, feeder.closed]).toEqual([before, false, false]);
  }

  async function killEdges() {
    const edges = (await router.actors()).filter(({ role }) => role === 'edge' || role === 'listener');
    for (const { pid } of edges) signalProcess(pid, 'SIGKILL');
    await Promise.all([feeder.ends(), client.ends()]);
    await connect();
  }

  async function connect() {
    feeder = await until(() => router.peer({ address: '127.0.1.1' }));
    client = await router.peer({ address: '127.0.2.1' });
    feeder.announce(PREFIXES);
    await until(() => expect(client.routes.size).toBe(PREFIXES.length));
  }

  beforeAll(async () => {
    router = await startRouter(configuration());
    await connect();
  });
  afterAll(() => router?.stop());

  test('an unchanged file sends no UPDATE', async () => {
    await client.settle(feeder);
    const updates = count(client, UPDATE);
    expect(await router.cli('reload')).toMatchObject({ code: 0, stdout: 'Revision 1 is already running.\n' });
    await client.settle();
    expect(count(client, UPDATE)).toBe(updates);
  });

  test('diff tells what would happen, and nothing does', () =>
    unnoticed(async () => {
      const next = join(router.folder, 'next.yaml');
      const [router_, groups] = [{ id: '10.0.0.1', asn: 65_000 }, { b: group(2, { export: 'reject' }) }];
      const padding = Array.from({ length: 500 }, (_, n) => [`10.9.${n >> 8}.${n & 255}`, { passive: true }]);
      writeFileSync(
        next,
        JSON.stringify({ router: router_, bgp: { groups, neighbors: Object.fromEntries(padding) } }),
      );
      const { settings, sessions, routes } = JSON.parse((await router.cli('diff', next, '--json')).stdout);
      expect(settings.slice(0, 2)).toEqual(['bgp.groups.a (removed)', 'bgp.groups.b.export']);
      expect(sessions).toMatchObject([{ address: '127.0.1.1', action: 'close', routes: PREFIXES.length }]);
      expect(routes).toMatchObject([{ address: '127.0.2.1', sent: { added: 0, removed: PREFIXES.length } }]);
      expect((await router.cli('diff', next)).stdout).toMatch(/127\.0\.2\.1 +sent +0 +20 +0 +-10\./);
      expect((await router.cli('diff', router.file)).stdout).toContain('already runs');
    }));

  test('a changed import is applied to stored routes, with no reset and no refresh', async () => {
    await apply({ a: { import: 'reject' } });
    await until(() => expect(client.routes.size).toBe(0));
    await apply();
    await until(() => expect(client.routes.size).toBe(PREFIXES.length));
    expect([feeder.closed, count(feeder, ROUTE_REFRESH)]).toEqual([false, 0]);
  });

  test('only the sessions that a change concerns end, each with its Cease', () =>
    unnoticed(async () => {
      await expect(router.peer({ address: '127.0.3.1' })).rejects.toThrow('"subcode":5');
      await apply({ groups: { c: group(3), d: group(4) } });
      const [changed, removed, named] = [
        await guest('127.0.3.1'),
        await guest('127.0.4.1'),
        await guest('127.0.4.2'),
      ];
      await apply({
        a: { description: 'feeders', timers: { connectRetry: 5 } },
        groups: { c: group(3, { timers: { hold: 30 } }) },
        neighbors: { '127.0.4.2': { reflectorClient: true } },
      });
      expect(await changed.ends()).toEqual(cease(6));
      expect(await removed.ends()).toEqual(cease(3));
      expect((await guest('127.0.3.1')).messages[0].body.readUInt16BE(3)).toBe(30);
      await named.settle(feeder);
      expect(named.closed).toBe(false);
    }));

  test('an added neighbour is dialled, and told when it is removed', async () => {
    const dialled = [];
    const server = await listening('127.0.5.1', (socket) =>
      dialled.push(new Peer(socket, { address: '127.0.5.1' })),
    );
    await apply({ neighbors: { far: { address: '127.0.5.1', port: server.address().port } } });
    await until(() => expect(dialled[0]?.routes.size).toBe(PREFIXES.length));
    await apply();
    expect(await dialled[0].ends()).toEqual(cease(3));
    expect(dialled).toHaveLength(1);
  });

  test('a listener moves under live sessions, unless its port is taken', () =>
    unnoticed(async () => {
      const [old, port] = [router.bgp, await freePort()];
      const taken = createServer().listen(port, '127.0.0.1');
      await once(taken, 'listening');
      router.configure(configuration({ listen: `127.0.0.1:${port}`, b: { export: 'reject' } }));
      expect(await router.cli('reload')).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('the port is in use'),
      });
      (await Peer.connect(old, { address: '127.0.2.2' })).close();
      await apply();
      await once(taken.close(), 'close');
      await apply({ listen: `127.0.0.1:${port}` });
      await guest('127.0.2.3');
      await expect(Peer.connect(old, { address: '127.0.2.4' })).rejects.toThrow('no NOTIFICATION');
      await apply();
    }));

  test('peer reset and refresh reach one session', () =>
    unnoticed(async () => {
      const peer = await guest('127.0.2.5');
      await until(() => expect(peer.changes).toHaveLength(PREFIXES.length));
      expect((await router.cli('peer', 'refresh', peer.address)).code).toBe(0);
      await until(() => expect(peer.changes).toHaveLength(2 * PREFIXES.length));
      const requests = peer.messages.filter(({ type, body }) => type === ROUTE_REFRESH && body[2] === 0);
      expect(requests.map(({ body }) => body.toString('hex'))).toEqual(['00010001', '00020001']);
      await router.cli('peer', 'reset', peer.address, '--message', 'Zürich');
      expect(await peer.ends()).toEqual(cease(4, 'Zürich'));
      await guest(peer.address);
    }));

  test('restarted edges have the current configuration, and keep a disabled peer out', async () => {
    await apply({ groups: { c: group(3) } });
    const peer = await guest('127.0.3.1');
    expect((await router.cli('peer', 'disable', peer.address, '--message', 'back at 2')).code).toBe(0);
    expect(await peer.ends()).toEqual(cease(2, 'back at 2'));
    await killEdges();
    await expect(router.peer({ address: peer.address })).rejects.toThrow('"subcode":5');
    await until(async () =>
      expect((await router.get('/v1/peers')).peers).toContainEqual(
        expect.objectContaining({ address: peer.address, state: 'idle', lastError: 'disabled: back at 2' }),
      ),
    );
    expect((await router.cli('peer', 'enable', peer.address)).code).toBe(0);
    await router.peer({ address: peer.address });
  });

  // Workers never read the file.
  if (edge.sessionsPerProcess) return;
  describe('the file', () => {
    test('is refused whole, with its faults located', () =>
      unnoticed(async () => {
        router.configure(configuration({ b: { export: 'reject', reflectorclient: true } }));
        const { code, stderr } = await router.cli('reload');
        expect([code, stderr]).toEqual([
          1,
          expect.stringMatching(/router\.yaml:\d+:\d+: bgp\.groups\.b\.reflectorclient/),
        ]);
        router.configure(
          configuration({ b: { export: 'reject' }, router: { id: '10.0.0.2', name: '10-0-0-1' } }),
        );
        expect((await router.cli('reload')).stderr).toContain('router.id, router.clusterId cannot change');
        router.configure(configuration({ b: { export: 'reject', password: { file: 'absent' } } }));
        expect((await router.cli('reload')).stderr).toMatch(/Cannot use the password in .*absent/);
        await apply();
      }));

    test('names what only a restart applies', async () => {
      const { files } = await apply({ edge: { isolationTime: 5 }, api: { hosts: 'router' } });
      expect(files).toMatchObject([{ running: true, needsRestart: ['edge.isolationTime', 'api.hosts'] }]);
    });

    test('is noticed when an editor renames another over it', () =>
      unnoticed(async () => {
        const text = `${readFileSync(router.file, 'utf8')}rib: { partitions: 3 }\nlog: { level: debug }\n`;
        writeFileSync(`${router.file}~`, text);
        renameSync(`${router.file}~`, router.file);
        await until(async () => expect(await router.get('/v1/rib')).toEqual({ partitions: 3, serving: 3 }));
        const silent = await listening('127.0.5.1', (socket) => socket.destroy());
        const neighbors = { '127.0.5.1': { port: silent.address().port, timers: { idleHold: 0 } } };
        await apply({ neighbors, rib: { partitions: 3 }, log: { level: 'debug' } });
        await until(() =>
          expect(router.logs).toContainEqual(expect.objectContaining({ actor: 'edge', level: 'debug' })),
        );
      }));

    test.each([
      ['/v1/peers/10.9.9.9/disable', {}, 404],
      ['/v1/peers/nobody/reset', {}, 400],
      ['/v1/peers/127.0.2.9/refresh', {}, 409],
      ['/v1/peers/127.0.2.1/reset', { message: 'é'.repeat(128) }, 400],
      ['/v1/config/diff', { router: {} }, 400],
      ['/v1/config/diff', null, 400],
    ])('is not needed to refuse POST %s', (path, body, status) =>
      unnoticed(async () => {
        const init = {
          method: 'POST',
          headers: { 'content-type': 'application/json' },
          body: JSON.stringify(body),
        };
        expect((await router.fetch(path, init)).status).toBe(status);
      }),
    );
  });
});

test('a large prefix set is watched, previewed and applied like the file that names it', async () => {
  await using router = await startRouter({});
  const set = join(router.folder, 'unwanted.txt');
  const filler = Array.from(
    { length: 300_000 },
    (_, n) => `${20 + (n >> 16)}.${(n >> 8) & 255}.${n & 255}.0/24`,
  );
  writeFileSync(set, filler.join('\n'));
  router.configure({
    prefixSets: { unwanted: { file: 'unwanted.txt' } },
    policies: { tidy: [{ match: { prefixSet: 'unwanted' }, action: 'reject' }, { action: 'accept' }] },
    bgp: { groups: { all: { accept: '127.0.1.0/24', reflectorClient: true, import: 'tidy' } } },
  });
  expect(await router.cli('reload')).toMatchObject({ code: 0, stderr: '' });
  const [feeder, client] = [
    await router.peer({ address: '127.0.1.1' }),
    await router.peer({ address: '127.0.1.2' }),
  ];
  feeder.announce(PREFIXES);
  await until(() => expect(client.changes).toHaveLength(PREFIXES.length));
  writeFileSync(`${set}.next`, [...filler, PREFIXES[7]].join('\n'));
  writeFileSync(
    `${router.file}.next`,
    readFileSync(router.file, 'utf8').replace('unwanted.txt', 'unwanted.txt.next'),
  );
  const { routes } = JSON.parse((await router.cli('diff', `${router.file}.next`, '--json')).stdout);
  expect(routes).toMatchObject([
    { address: feeder.address, received: { sample: [{ prefix: PREFIXES[7], change: 'removed' }] } },
  ]);
  renameSync(`${set}.next`, set);
  await client.loses(PREFIXES[7]);
  await client.settle(feeder);
  expect(client.changes).toHaveLength(PREFIXES.length + 1);
});

test('with --no-watch, a changed file waits for an order', async () => {
  const routers = await Promise.all([startRouter({}), startRouter({})]);
  await using router = routers[0];
  await using watching = routers[1];
  await router.process.stop(10_000);
  await router.start(undefined, '--no-watch');
  const own = async (each) => (await each.get('/v1/routes')).routes.map(({ prefix }) => prefix);
  // A router that does watch is the clock: it has time to notice two changes.
  for (const networks of PREFIXES.slice(0, 2)) {
    for (const each of routers) each.configure({ originate: { networks } });
    await until(async () => expect(await own(watching)).toEqual([networks]));
  }
  expect(await own(router)).toEqual([]);
  expect(await router.cli('reload')).toMatchObject({ code: 0, stdout: 'Applied as revision 2.\n' });
  await until(async () => expect(await own(router)).toEqual([PREFIXES[1]]));
});
