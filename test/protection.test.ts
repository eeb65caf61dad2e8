import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startDaemon, whyNoDaemon } from '../loadtest/routers/daemon.ts';
import { link, Namespace, whyNoNamespaces } from '../shared/linux/namespace.ts';
import { until } from './support/peer.ts';
import { startRouter } from './support/router.ts';

const prefixes = (count) => Array.from({ length: count }, (_, n) => `10.${100 + n}.0.0/16`);
const reload = async (router) =>
  expect((await router.fetch('/v1/config/reload', { method: 'POST' })).ok).toBe(true);

describe('a prefix limit', () => {
  const configuration = (max) => ({
    bgp: {
      groups: {
        strict: { accept: '127.0.1.0/24', prefixLimit: { max, 'ipv6-unicast': 1 } },
        timed: { accept: '127.0.2.0/24', prefixLimit: { max: 1, restartAfter: 1 } },
        lenient: { accept: '127.0.3.0/24', prefixLimit: { max: 1, action: 'warn' } },
        clients: { accept: '127.0.4.0/24', reflectorClient: true },
      },
    },
  });
  const reached = (hex) => ({ code: 6, subcode: 1, data: Buffer.from(hex, 'hex') });
  const warns = (fields) => until(() => expect(router.logs).toContainEqual(expect.objectContaining(fields)));
  let router;
  let client;

  beforeAll(async () => {
    router = await startRouter(configuration(4));
    client = await router.peer({ address: '127.0.4.1' });
  });
  afterAll(() => router?.stop());

  test('warns, admits the limit itself, and then holds the peer down until a reset', async () => {
    const peer = await router.peer({ address: '127.0.1.1', gracefulRestart: { restartTime: 120 } });
    peer.announce(prefixes(3));
    await warns({ message: 'a peer is near its prefix limit', routes: 3, limit: 4 });
    peer.announce(prefixes(4));
    await until(() => expect(client.routes.size).toBe(4));
    peer.announce(prefixes(5));
    expect(await peer.ends()).toEqual(reached('00010100000004'));
    await until(() => expect(client.routes.size).toBe(0));
    await expect(router.peer({ address: peer.address })).rejects.toThrow('"subcode":5');
    await router.cli('peer', 'reset', peer.address);
    const again = await router.peer({ address: peer.address });
    again.announce(['2001:db8:1::/48', '2001:db8:2::/48']);
    expect(await again.ends()).toEqual(reached('00020100000001'));
  });

  test('lets the peer return after restartAfter', async () => {
    const peer = await router.peer({ address: '127.0.2.1' });
    peer.announce(prefixes(2));
    expect(await peer.ends()).toEqual(reached('00010100000001'));
    await until(() => router.peer({ address: peer.address }));
  });

  test('that is lowered applies at once, and one that is raised lets the peer return', async () => {
    const peer = await router.peer({ address: '127.0.1.2' });
    peer.announce(prefixes(3));
    await client.hears(prefixes(3)[2]);
    router.configure(configuration(2));
    await reload(router);
    expect(await peer.ends()).toEqual(reached('00010100000002'));
    router.configure(configuration(9));
    await reload(router);
    await router.peer({ address: peer.address });
  });

  test('can only warn', async () => {
    const peer = await router.peer({ address: '127.0.3.1' });
    peer.announce(prefixes(7));
    await warns({ message: 'a peer is over its prefix limit', peer: peer.address });
    await client.hears(prefixes(7)[6]);
  });
});

const whyNot = whyNoNamespaces() ?? whyNoDaemon('bird');

describe.skipIf(whyNot).each([
  ['one dual-stack listener', { listen: '[::]:179' }, {}],
  ['a listener for each family, and workers', { listen: ['0.0.0.0', '::'] }, { sessionsPerProcess: 8 }],
])(`against BIRD${whyNot ? ` (${whyNot})` : ''}, with %s`, (_, listen, edge) => {
  const OLD = 'correct horse';
  const NEW = 'x'.repeat(80);
  /** BIRD's end of each session. Ours has the same address, but ends in 1. */
  const sessions = (password) => ({
    range4: ['10.0.1.2', `password "${password}";`],
    range6: ['fd00:2::2', `password "${password}"; ttl security;`],
    dialled4: ['10.1.3.2', `password "${OLD}"; ttl security; passive;`],
    dialled6: ['fd01:4::2', `password "${OLD}"; ttl security; passive;`],
    exempt: ['10.0.5.2', ''],
    near4: ['10.2.6.2', 'ttl security;'],
    wrong: ['10.0.7.2', 'password "battery staple";'],
    unsigned: ['10.0.8.2', ''],
    far4: ['10.2.9.2', ''],
    far6: ['fd00:a::2', `password "${password}";`],
    talkative: ['10.3.1.2', ''],
  });
  const GOOD = ['range4', 'range6', 'dialled4', 'dialled6', 'exempt', 'near4'];
  const ours = (address) => address.replace(/2$/, '1');
  const birdConfig = (password) =>
    [
      'router id 10.0.0.2; log stderr { remote }; protocol device {}',
      `protocol static { ipv4; ${prefixes(3)
        .map((prefix) => `route ${prefix} blackhole;`)
        .join(' ')} }`,
      ...Object.entries(sessions(password)).map(
        ([name, [address, options]]) =>
          `protocol bgp ${name} { local ${address} as 65000; neighbor ${ours(address)} as 65000; direct; strict bind;
            connect delay time 1; connect retry time 2; error wait time 1, 1; ${options}
            ${address.includes(':') ? 'ipv6' : 'ipv4'} { import none; export all; }; }`,
      ),
    ].join('\n');
  const established = () =>
    [...bird.cli('show', 'protocols').matchAll(/^(\w+) .*Established/gm)].map(([, name]) => name);
  const peers = async () => (await router.get('/v1/peers')).peers;
  let folder, here, there, router, bird;

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'mirrorball-keys-'));
    [here, there] = [new Namespace('router'), new Namespace('bird')];
    const addresses = Object.values(sessions(OLD)).map(([address]) => address);
    const onLink = (address) => `${address}/${address.includes(':') ? 64 : 24}`;
    link(
      { namespace: here, device: 'eth0', addresses: addresses.map(ours).map(onLink) },
      { namespace: there, device: 'eth0', addresses: addresses.map(onLink) },
    );
    writeFileSync(join(folder, 'range'), `\ufeff${OLD}\r\n`);
    process.env.DIALLED_PASSWORD = OLD;
    const password = { file: join(folder, 'range') };
    const groups = {
      signed: { accept: '10.0.0.0/16', password },
      both: { accept: 'fd00::/16', password, ttlSecurity: true },
      near: { accept: '10.2.0.0/16', ttlSecurity: true },
      dialled: { password: { env: 'DIALLED_PASSWORD' }, ttlSecurity: true, timers: { connectRetry: 1 } },
      limited: { accept: '10.3.0.0/16', prefixLimit: 2 },
    };
    const neighbors = {
      '10.1.3.2': { group: 'dialled' },
      'fd01:4::2': { group: 'dialled' },
      '10.0.5.2': { passive: true },
    };
    router = await startRouter({ edge, bgp: { ...listen, groups, neighbors } }, here);
    bird = await startDaemon('bird', there, birdConfig(OLD));
  });

  afterAll(async () => {
    await Promise.all([router?.stop(), bird?.stop()]);
    await Promise.all([here?.remove(), there?.remove()]);
    rmSync(folder, { recursive: true });
  });

  test('only peers with the right password, from near enough, get a session', async () => {
    await until(() => expect(established()).toEqual(GOOD));
    for (const peer of ['10.2.9.2', 'fd00:a::2']) {
      const reason = expect.stringContaining('its time-to-live is 1, and ttlSecurity needs 255');
      await until(() => expect(router.logs).toContainEqual(expect.objectContaining({ peer, reason })));
    }
    for (const counter of ['TcpExtTCPMD5Failure', 'TcpExtTCPMD5NotFound']) {
      await until(() =>
        expect(here.run(['nstat', '-asz', counter])).toMatch(new RegExp(`${counter} +[1-9]`)),
      );
    }
    expect(established()).toEqual(GOOD);
  });

  test('BIRD understands the Cease of a prefix limit', () =>
    until(async () => {
      expect(bird.process.output).toMatch(/talkative: Received: .*Maximum number of prefixes reached/i);
      expect(await peers()).toContainEqual(
        expect.objectContaining({
          address: '10.3.1.2',
          lastError: expect.stringContaining('more than 2 ipv4-unicast'),
        }),
      );
    }));

  test('a changed password file resets only its own sessions, and is never shown', async () => {
    writeFileSync(join(folder, 'range'), NEW);
    await until(() => expect(established()).toEqual(GOOD.slice(2)));
    writeFileSync(join(folder, 'bird'), birdConfig(NEW));
    bird.cli('configure', `"${join(folder, 'bird')}"`);
    await until(() => expect(established()).toEqual(GOOD));
    const isUp = ({ state }) => state === 'established';
    const views = await until(async () => {
      const all = await peers();
      expect(all.filter(isUp).map(({ address }) => address)).toEqual(
        expect.arrayContaining(GOOD.map((name) => sessions(NEW)[name][0])),
      );
      return all;
    });
    const flapped = views.filter((view) => isUp(view) && view.flaps > 0);
    expect(flapped.map(({ address }) => address)).toEqual(['10.0.1.2', 'fd00:2::2']);
    expect(flapped[0].lastError).toContain('Other Configuration Change: password changed');
    expect(JSON.stringify(views) + router.process.output).not.toMatch(new RegExp(`${OLD}|${NEW}`));
  });
});
