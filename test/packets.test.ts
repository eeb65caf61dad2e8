import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Line } from '../loadtest/forwarding/line.ts';
import { Background } from '../loadtest/routers/background.ts';
import { whyNoNamespaces, type Namespace } from '../shared/linux/namespace.ts';
import { until } from './support/peer.ts';
import { Router } from './support/router.ts';

const why = whyNoNamespaces();
const numbered = (count: number, rest: string) =>
  Array.from({ length: count }, (_, n) => n.toString(16).padStart(4, '0') + rest);

describe.skipIf(why)(`the packet path${why ? ` (${why})` : ''}`, { timeout: 60_000 }, () => {
  let line: Line, router: Router;

  async function host(namespace: Namespace, words: string) {
    const running = new Background(
      'host',
      namespace.wrap([process.execPath, 'test/packets.fixture.ts', ...words.split(' ')]),
    );
    await running.waitUntil(() => running.output.includes('ready'));
    return {
      heard: () => running.output.split('\n').filter((text) => text.includes('/')),
      [Symbol.asyncDispose]: () => running.stop(0),
    };
  }
  const shards = async () => (await router.actors()).filter(({ role }) => role === 'forwarding');

  async function counted(name: string, label = '') {
    const lines = (await (await router.fetch('/metrics')).text()).split('\n');
    const samples = lines.filter(
      (text) => text.startsWith(`mirrorball_packets_${name}_total`) && text.includes(label),
    );
    return samples.reduce((sum, text) => sum + Number(text.split(' ').at(-1)), 0);
  }

  beforeAll(async () => {
    line = new Line();
    router = new Router(
      [8179, 179].map((port) => ({ host: '127.0.0.1', port })),
      line.router,
    );
    router.configure({ forwarding: { shards: 2 } });
    const command = [process.execPath, 'test/forwarding.fixture.ts', 'run', '--config', router.file] as const;
    router.process = new Background('mirrorball', line.router.wrap(command));
    await router.process.waitUntil(
      async () => (await shards()).filter(({ state }) => state === 'serving').length === 2,
    );
    // Past a few packets, the kernel drops those that wait for a neighbour to be found.
    for (const address of ['10.0.2.2', 'fd00:2::2']) {
      const dial = `require('net').connect(9, '${address}').on('error', (error) => console.log(error.code))`;
      expect(line.west.run([process.execPath, '-e', dial])).toContain('ECONNREFUSED');
    }
  }, 120_000);

  afterAll(async () => {
    await router?.stop();
    await line[Symbol.asyncDispose]();
  });

  it.each([
    ['4 8', '10.0.1.2 10.0.2.2', 62],
    ['6 8', 'fd00:1::2 fd00:2::2', 62],
    // These are delivered back to the kernel, which takes the second hop off.
    ['4 9', '10.0.1.2 10.0.2.2', 62],
  ])('steers a flow (%s) through a shard, whole and in order', async (kind, addresses, hops) => {
    await using east = await host(line.east, kind);
    await using _west = await host(line.west, `${kind} ${addresses} 64 2000`);
    await until(() => expect(east.heard()).toEqual(numbered(2000, `/${hops}`)));
  });

  it.each([
    ['raw IPv4', '4 253 10.0.1.2 10.0.1.1'],
    ['raw IPv6', '6 253 fd00:1::2 fd00:1::1'],
    ['packet', '4 254 10.0.1.2 10.0.1.1'],
  ])('answers on a %s socket, having seen the hop limit', async (_name, words) => {
    await using west = await host(line.west, `${words} 7 200`);
    await until(() => expect(west.heard()).toEqual(numbered(200, '07/64')));
  });

  it('dispatches to an actor by its name, which passes the packets on to another', async () => {
    await using west = await host(line.west, '4 252 10.0.1.2 10.0.1.1 7 200');
    const marked = numbered(200, '07/64').map((text) => `8${text.slice(1)}`);
    await until(() => expect(west.heard()).toEqual(marked));
  });

  it("sends an ICMP error from the address on the sender's link", async () => {
    await using errors = await host(line.west, '4 1');
    await using _west = await host(line.west, '4 8 10.0.1.2 10.0.2.2 2 1');
    await until(() =>
      expect(errors.heard()).toEqual([expect.stringMatching(/^0b00.{12}45.*0a0001020a0002020000\//)]),
    );
  });

  it('counts what it drops while shards are away, and leaves no rule behind', async () => {
    expect(await counted('dropped')).toBe(0);
    const pids = (await shards()).map(({ pid }) => pid!);
    const before = await counted('received');
    for (const pid of pids) process.kill(pid, 'SIGSTOP');
    await using _west = await host(line.west, '4 8 10.0.1.2 10.0.2.2 64 100');
    await until(async () => expect(await counted('received')).toBeGreaterThanOrEqual(before + 100));
    for (const pid of pids) process.kill(pid, 'SIGKILL');
    await until(async () => expect(await counted('dropped', 'actor-lost')).toBeGreaterThanOrEqual(100));
    expect(line.router.ip('rule')).toContain('10.0.2.0/24');
    await router.process.stop(10_000);
    expect(line.router.ip('rule')).not.toContain('179');
  });
});
