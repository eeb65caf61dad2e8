import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, test } from 'vitest';
import { Background } from '../loadtest/routers/background.ts';
import { link, Namespace, whyNoNamespaces } from '../shared/linux/namespace.ts';
import { type Router, startRouter } from './support/router.ts';

const why = whyNoNamespaces() ?? (spawnSync('ping', ['-V']).status === 0 ? null : 'ping is not installed');
const eventually = (work) => expect.poll(work, { timeout: 60_000, interval: 200 });
const LIGHT = { rib: { partitions: 1 }, forwarding: {} };
const LISTEN = `const socket = dgram.createSocket('udp4').on('message', (text) => console.log('got ' + text));
  socket.bind(5000, () => { socket.addMembership('239.1.2.3', '10.9.0.3'); console.log('ready'); });`;
const SHOUT = `const socket = dgram.createSocket('udp4').bind(() => {
  socket.setMulticastTTL(2); socket.send('hello', 5000, '239.1.2.3', () => socket.close()); });`;

// a -- b -- c -- a host outside. b has two interfaces, and the second is narrow.
describe.skipIf(why)(`three DSR nodes${why ? ` (${why})` : ''}`, () => {
  const spaces: Namespace[] = [];
  const routers: Router[] = [];
  const node = (n, more) => ({ ...LIGHT, dsr: { address: `10.9.0.${n}/24`, ackTimeout: '300ms', ...more } });
  const FIRST = node(1, {
    interfaces: 'east',
    sendBufferTimeout: '1s',
    routes: ['239.0.0.0/8', '192.0.2.0/24'],
  });

  function ping(words: string) {
    const [program, ...rest] = spaces[0].wrap(['ping', '-n', '-c1', '-W1', ...words.split(' ')]);
    const { stdout, stderr } = spawnSync(program, rest, { encoding: 'utf8' });
    return stdout + stderr;
  }
  const metrics = async (n) => (await routers[n].fetch('/metrics')).text();
  const actorOf = async (n, wanted = 'dsr') =>
    (await routers[n].actors()).find(({ role }) => role === wanted);

  beforeAll(async () => {
    spaces.push(...['a', 'b', 'c', 'outside'].map((name) => new Namespace(name)));
    const end = (n, device, ...addresses) => ({ namespace: spaces[n], device, addresses });
    link(end(0, 'east'), end(1, 'west'));
    link(end(1, 'east'), end(2, 'west'));
    link(end(2, 'east', '192.0.2.1/24'), end(3, 'west', '192.0.2.2/24'));
    spaces[1].ip('link set dev east mtu 900');
    spaces[2].ip('link set dev west mtu 900');
    spaces[3].ip('route add default via 192.0.2.1');
    for (const space of spaces) space.run(['tee', '/proc/sys/net/ipv4/ip_forward'], '1');
    const configurations = [
      LIGHT,
      node(2, { interfaces: ['west', 'east'] }),
      node(3, { interfaces: 'west', external: '192.0.2.0/24' }),
    ];
    await Promise.all(configurations.map(async (one, n) => (routers[n] = await startRouter(one, spaces[n]))));
  });

  afterAll(async () => {
    await Promise.all(routers.map((router) => router.stop()));
    await Promise.all(spaces.map((space) => space.remove()));
  });

  it('a reload starts the node, and its discovery is one trace', async () => {
    expect([await actorOf(0), await routers[0].get('/v1/dsr/cache')]).toEqual([undefined, { cache: [] }]);
    routers[0].configure(FIRST);
    await eventually(() => ping('10.9.0.3')).toContain('1 received');
    const { traces } = await routers[0].get('/v1/traces?name=dsr%20discovery');
    const { spans } = traces.find(({ error }) => !error);
    expect(spans[0].attributes).toMatchObject({ target: '10.9.0.3', route: '10.9.0.2 10.9.0.3' });
    expect(spans[1]).toMatchObject({ name: 'ask neighbours', role: 'dsr' });
    expect(await metrics(0)).toMatch(/^mirrorball_dsr_events_total\{.*event="request-sent".*\} [1-9]/m);
  });

  it('tells a program, and its metrics, of a node that is not there', async () => {
    await eventually(() => ping('-W5 10.9.0.200')).toContain('Destination Host Unreachable');
    await eventually(() => metrics(0)).toMatch(/^mirrorball_dsr_discovery_failures_total\{.*\} [1-9]/m);
    expect(await metrics(0)).toMatch(/^mirrorball_dsr_discovery_seconds_count\{.*\} [1-9]/m);
  });

  it('shows its cache', async () => {
    await eventually(
      async () => ping('10.9.0.3') + (await routers[0].cli('show', 'dsr', 'cache')).stdout,
    ).toMatch(/^10\.9\.0\.3 +2 +east +no +\d+ +10\.9\.0\.2 10\.9\.0\.3$/m);
  });

  it('shows neighbours on both interfaces', async () => {
    expect(JSON.parse((await routers[1].cli('show', 'dsr', 'neighbors', '--json')).stdout)).toMatchObject([
      { address: '10.9.0.1', interface: 'west' },
      { address: '10.9.0.3', interface: 'east' },
    ]);
  });

  it('fragments for the narrow link, or tells the program its size', async () => {
    await eventually(() => ping('-M dont -s 1300 10.9.0.3')).toContain('1 received');
    await eventually(() => ping('-M do -s 1300 10.9.0.3')).toMatch(/mtu ?= ?8\d\d/);
  });

  it('reaches a host behind a gateway', async () => {
    await eventually(() => ping('192.0.2.2')).toContain('1 received');
  });

  it('floods multicast to a member two hops away', async () => {
    const member = new Background('member', spaces[2].wrap([process.execPath, '-e', LISTEN]));
    onTestFinished(() => member.stop(0));
    await member.waitUntil(() => member.output.includes('ready'));
    await eventually(() => spaces[0].run([process.execPath, '-e', SHOUT]) + member.output).toContain(
      'got hello',
    );
  });

  it('keeps the kernel from forwarding its packets too', async () => {
    expect(await metrics(1)).toMatch(/event="forwarded"/);
    expect(await metrics(1)).not.toMatch(/reason="loop"/);
  });

  it('counts malformed packets', async () => {
    spaces[0].run([process.execPath, 'test/dsr.fixture.ts', 'east', 'malformed', '3']);
    await eventually(() => metrics(1)).toMatch(
      /^mirrorball_packets_dropped_total\{.*reason="malformed".*\} 3$/m,
    );
  });

  it('keeps its tables within their bounds under a flood of requests, and goes on forwarding', async () => {
    spaces[0].run([process.execPath, 'test/dsr.fixture.ts', 'east', 'requests', '3000']);
    const entries = async (table) =>
      Number(
        new RegExp(`^mirrorball_dsr_table_entries.*"${table}".* (\\d+)$`, 'm').exec(await metrics(1))?.[1],
      );
    await eventually(() => ping('10.9.0.3')).toContain('1 received');
    await eventually(() => entries('neighbors')).toBe(1024 + 1);
    expect(await entries('route-cache')).toBeLessThanOrEqual(2048);
    expect(await entries('request-table')).toBeLessThanOrEqual(2 * 32);
  });

  it.each(['dsr', 'edge'])('forwards again after its %s actor is killed', async (role) => {
    process.kill((await actorOf(1, role)).pid, 'SIGKILL');
    await eventually(() => actorOf(1, role)).toMatchObject({ restarts: 1, state: 'running' });
    await eventually(() => ping('10.9.0.3')).toContain('1 received');
  });

  it('a reload stops the node, and leaves the kernel as it was, though its edge was killed', async () => {
    expect(spaces[1].ip('rule').match(/iif (west|east) ipproto \S+ blackhole/g)).toHaveLength(2);
    routers[1].configure(LIGHT);
    await eventually(() => actorOf(1)).toBeUndefined();
    await eventually(() => spaces[1].ip('link')).not.toContain('dsr0');
    expect(spaces[1].ip('rule')).toBe(spaces[3].ip('rule'));
    expect(spaces[1].run(['cat', '/proc/sys/net/ipv4/conf/east/forwarding']).trim()).toBe('1');
  });
});

const simulate = (...words) =>
  spawnSync(process.execPath, ['dist/mirrorball.js', 'simulate', 'dsr', ...words], { encoding: 'utf8' });

test('simulate prints JSON, and plots each pause time', () => {
  const folder = mkdtempSync(join(tmpdir(), 'dsr-simulate-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const report = join(folder, 'report.html');
  const { stdout } = simulate(
    ...'--nodes 8 --width 500 --seconds 10 --pause 5,0 --json --report'.split(' '),
    report,
  );
  expect(JSON.parse(stdout)).toMatchObject({
    version: 1,
    scenario: { nodes: 8, sources: 8, range: 250 },
    runs: [{ pauseSeconds: 0 }, { pauseSeconds: 5 }],
  });
  expect(readFileSync(report, 'utf8').match(/<polyline points="\S+ \S+"/g)).toHaveLength(8);
});

test('simulate refuses more sources than nodes', () => {
  expect(simulate('--sources', '51')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('only 50 nodes'),
  });
});
