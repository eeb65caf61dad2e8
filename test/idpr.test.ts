/** Three routers in a line. The test plays a fourth domain's gateway, on the host behind b. */
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { Network } from '../lab/network.ts';
import { execute } from '../lab/traffic.ts';
import { KIND, PROTOCOL, sealMessage, validate } from '../shared/idpr/cmtp/codec.ts';
import { SCHEME } from '../shared/idpr/cmtp/integrity.ts';
import { bodyOf } from '../shared/idpr/flooding/database.ts';
import { whyNoNamespaces } from '../shared/linux/namespace.ts';
import { PacketSender, receiveRaw } from '../shared/linux/packet-sockets.ts';
import { encodePacket, payloadOf } from '../shared/net/ip.ts';
import { startRouter } from './support/router.ts';

const why = whyNoNamespaces();
const KEY = { scheme: SCHEME.hmacSha256, secret: 'a-secret-of-the-test' };
const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 500 });
const link = (domain, address, adjacentAddress, more) => ({
  domain,
  links: { address, adjacentAddress, ...more },
});

const IDPR = {
  a: {
    routeServer: 100,
    gateways: { 1: '10.0.1.1' },
    routeServers: { 100: '10.1.0.1' },
    virtualGateways: { b: link(2, '10.0.1.1', '10.0.1.2') },
    sourcePolicies: { name: 'all', authenticate: true },
  },
  b: {
    gateways: { 1: '10.0.1.2' },
    virtualGateways: {
      a: link(1, '10.0.1.2', '10.0.1.1'),
      c: link(3, '10.0.2.1', '10.0.2.2'),
      test: link(9, '10.2.0.1', '10.2.0.2', { interface: 'site' }),
    },
    transitPolicies: { id: 7, delay: '5ms' },
  },
  c: { gateways: { 1: '10.0.2.2' }, virtualGateways: { b: link(2, '10.0.2.2', '10.0.2.1') } },
};

describe.skipIf(why)(`IDPR${why ? ` (${why})` : ''}`, () => {
  const routers = {};
  let network, keyFile;

  const settingsOf = (name, more) => ({
    router: { id: network.site(name).plan.number + '.0.0.1', asn: network.site(name).plan.number },
    rib: { partitions: 1 },
    forwarding: { shards: name === 'b' ? 2 : 1 },
    idpr: {
      gateway: 1,
      key: { file: keyFile },
      domains: {
        1: { prefixes: ['10.1.0.0/24', 'fd00:1::/64'] },
        3: { prefixes: ['10.3.0.0/24', 'fd00:3::/64'] },
      },
      ...IDPR[name],
      ...more,
    },
  });
  const ping = async (...words) => {
    const command = network.site('a').host.wrap(['ping', '-c', '1', '-W', '2', ...words]);
    expect(await execute(command, new AbortController().signal)).toMatchObject({ succeeded: true });
  };
  const metrics = async (name) => (await routers[name].fetch('/metrics')).text();
  const paths = async (name) => (await routers[name].get('/v1/idpr/paths')).paths;

  beforeAll(async () => {
    const plans = Object.keys(IDPR).map((name, n) => ({ name, number: n + 1 }));
    const links = ['ab', 'bc'].map(([one, other], n) => ({ ends: [one, other], number: n + 1, mtu: 1500 }));
    network = new Network({ versions: [4, 6], secrets: [], routers: plans, links });
    await network.build(new AbortController().signal);
    keyFile = join(dirname(network.site('a').file), 'key');
    writeFileSync(keyFile, `${KEY.secret}\n`);
    await Promise.all(
      plans.map(
        async ({ name }) => (routers[name] = await startRouter(settingsOf(name), network.site(name).router)),
      ),
    );
    await until(() => ping('10.3.0.2'));
  });

  afterAll(async () => {
    await Promise.all(Object.values(routers).map((router) => router.stop()));
    await network?.[Symbol.asyncDispose]();
  });

  test('large packets and IPv6 share the path, through the shards, and are counted', async () => {
    await until(() => ping('fd00:3::2'));
    await until(async () => {
      await ping('-s', '9000', '10.3.0.2');
      const [path] = await paths('b');
      expect(path).toMatchObject({
        role: 'transit',
        state: 'established',
        previous: '1.1',
        next: '3.1',
        route: [1, 2, 3],
      });
      expect(path.bytes).toBeGreaterThan(18_000);
    });
    const text = await metrics('b');
    expect(text).toMatch(
      /^mirrorball_packets_handled_total\{.*role="forwarding".*protocol="idpr".*\} [1-9]/m,
    );
    expect(text).toMatch(/^mirrorball_idpr_paths\{.*\} 1$/m);
    expect(text).toMatch(/^mirrorball_idpr_connections\{.*state="up".*\} 2$/m);
    expect(text).toMatch(/^mirrorball_idpr_messages_total\{.*direction="received",type="setup".*\} [1-9]/m);
  });

  test('the commands show gateways, domains, paths and routes', async () => {
    const { a } = routers;
    expect((await a.cli('show', 'idpr', 'gateways')).stdout).toMatch(
      /^adjacent +b +2\/1 +2\.1 +10\.0\.1\.2 +up /m,
    );
    expect((await a.cli('show', 'idpr', 'domains')).stdout).toMatch(
      /^ *2 +1 +7 +\d+ +9\/1 +1\/1.3\/1.9\/1$/m,
    );
    expect(JSON.parse((await a.cli('show', 'idpr', 'paths', '--json')).stdout)).toMatchObject([
      { role: 'originator', sourcePolicy: 'all' },
    ]);
    expect((await a.cli('idpr', 'route', '10.1.0.2', 'fd00:3::2')).stdout).toContain(
      'under all is 1 > 2 > 3.\nboth ways, policy 7 of 2, delay 5 ms',
    );
    expect((await a.get('/v1/idpr/route?from=1&to=9')).candidates).toMatchObject([
      { status: 'ruled-out', reason: '2 cannot now get from 1/1 to 9/1' },
    ]);
    expect(await a.cli('idpr', 'route', '1', 'x')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Name each end by an address'),
    });
    expect((await routers.b.fetch('/v1/idpr/route?from=1&to=3')).status).toBe(404);
  });

  test("a path's set-up is one trace, with one root", async () => {
    const { traces } = await routers.a.get('/v1/traces?name=idpr+setup');
    const { traceId, spans } = traces.find(({ error }) => error === null);
    expect(spans[0]).toMatchObject({
      parentId: null,
      attributes: { 'idpr.destination': 3, 'idpr.policy': 'all' },
    });
    expect(new Set(spans.map(({ name }) => name))).toEqual(new Set(['idpr setup', 'route request', 'setup']));
    for (const name of ['b', 'c'])
      expect((await routers[name].get(`/v1/traces/${traceId}`)).spans).toMatchObject([
        { name: 'idpr transit', parentId: spans[0].spanId },
      ]);
  });

  test('a forgery gets a NAK, the wrong link gets nothing, and what is genuine is flooded', async () => {
    const answers = new Map();
    const hear = ({ bytes }) => {
      const { message, failure } = validate(payloadOf(bytes), {
        keyOf: () => KEY,
        scheme: KEY.scheme,
        seconds: Date.now() / 1000,
      });
      if (message.kind !== KIND.datagram) answers.set(message.origin.domain, failure ?? message.error);
    };
    const receiver = network.site('b').host.enter(() => receiveRaw(4, 38, hear));
    const timestamp = Math.floor(Date.now() / 1000);
    const packetOf = (domain, key) => {
      const source = { domain, entity: 1 };
      const body = bodyOf({ component: 1, sequence: 0, routeServers: [], policies: [] });
      const fields = {
        kind: KIND.datagram,
        protocol: PROTOCOL.flooding,
        type: 0,
        transaction: 1,
        error: 0,
        information: 0,
      };
      const { bytes } = sealMessage({ ...fields, source, origin: source, timestamp, body }, key);
      return encodePacket(
        { source: Uint8Array.of(10, 2, 0, 2), destination: Uint8Array.of(10, 2, 0, 1), protocol: 38 },
        bytes,
      );
    };
    // A sender opens its socket at the first packet, so the sending itself must be inside the namespace.
    const flood = (namespace, domains, key, toward) =>
      namespace.enter(() => {
        const sender = new PacketSender(() => {});
        for (const domain of domains) sender.send(packetOf(domain, key), toward);
        sender.close();
      });
    const genuine = Array.from({ length: 450 }, (_, n) => 1000 + n);
    await until(() => {
      flood(network.site('c').router, [67], KEY, Uint8Array.of(10, 0, 2, 1));
      flood(network.site('b').host, [66], { ...KEY, secret: 'another' });
      flood(
        network.site('b').host,
        genuine.filter((one) => !answers.has(one)),
        KEY,
      );
      expect(answers).toEqual(new Map([[66, 6], ...genuine.map((domain) => [domain, 0])]));
    }).finally(() => receiver.close());
    await until(async () =>
      expect((await routers.c.get('/v1/idpr/domains')).domains.map(({ domain }) => domain)).toEqual([
        1,
        2,
        3,
        ...genuine,
      ]),
    );
    const text = await metrics('b');
    expect(text).toMatch(/^mirrorball_idpr_events_total\{.*event="wrong-integrity-value".*\} [1-9]/m);
    expect(text).toMatch(/^mirrorball_packets_dropped_total\{.*reason="stranger".*\} [1-9]/m);
    expect(routers.b.logs).toContainEqual(
      expect.objectContaining({ event: 'wrong-integrity-value', source: '66.1', from: '9.1' }),
    );
    expect(routers.b.process.output).not.toContain(KEY.secret);
  });

  test('traffic returns after gateways, a route server and shards are killed', async () => {
    const [{ id }] = await paths('a');
    for (const name of ['a', 'b'])
      for (const { role, pid } of await routers[name].actors())
        if (
          ['route-server', 'forwarding', 'policy-gateway'].includes(role) &&
          `${name} ${role}` !== 'a policy-gateway'
        )
          process.kill(pid, 'SIGKILL');
    await until(async () => {
      await ping('10.3.0.2');
      expect(await paths('b')).toMatchObject([{ id: expect.not.stringMatching(id), state: 'established' }]);
    });
  });

  test('a reload is refused for a key that cannot be read, and a new policy tears the path down', async () => {
    const { b } = routers;
    b.configure(settingsOf('b', { key: { file: 'absent' } }));
    expect(await b.cli('reload')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("cannot read IDPR's keys"),
    });
    b.configure(settingsOf('b', { transitPolicies: { id: 7, userClasses: 1 } }));
    expect(await b.cli('reload')).toMatchObject({ code: 0 });
    await until(async () => expect(await paths('a')).toEqual([]));
    expect(routers.a.logs).toContainEqual(
      expect.objectContaining({ event: 'path-torn-down', reason: 'gateway-unreachable', by: '2.1' }),
    );
  });
});
