import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Background } from '../loadtest/routers/background.ts';
import { startDaemon, whyNoDaemon } from '../loadtest/routers/daemon.ts';
import manifest from '../package.json' with { type: 'json' };
import { Namespace, whyNoNamespaces } from '../shared/linux/namespace.ts';
import {
  attribute,
  basics,
  bgp4mp,
  ip,
  nlri,
  peerIndex,
  rib,
  segments,
  u16,
  u32,
  update,
} from '../shared/mrt/dump.fixture.ts';

const MIRRORBALL = [process.execPath, manifest.bin.mirrorball];
const PATIENTLY = { timeout: 60_000 };
const folder = mkdtempSync(join(tmpdir(), 'mirrorball-replay-'));
afterAll(() => rmSync(folder, { recursive: true }));

const [A, B] = [
  { peer: '192.0.2.1', peerAs: 64501 },
  { peer: '192.0.2.2', peerAs: 64502 },
];
const DUMP = join(folder, 'dump');
const oldSpeakers = [...basics([64501, 23456], u16), ...attribute(0xc0, 17, segments(u32, [2, 70000]))];
writeFileSync(
  DUMP,
  gzipSync(
    Buffer.concat([
      peerIndex([
        [A.peer, A.peerAs],
        [B.peer, B.peerAs],
      ]),
      rib(2, '10.1.0.0/16', [
        [0, basics([64501, 1])],
        [1, basics([64502, 1])],
      ]),
      rib(8, '10.2.0.0/16', [
        [1, basics([64502, 2]), 1],
        [1, basics([64502, 3]), 2],
      ]),
      rib(4, '2001:db8:1::/48', [
        [0, [...basics([64501, 6]), ...attribute(0x80, 14, [16, ...ip('2001:db8::9')])]],
      ]),
      bgp4mp(
        1,
        update({ withdrawn: nlri('10.1.0.0/16'), attributes: oldSpeakers, announced: nlri('10.3.0.0/16') }),
        A,
      ),
    ]),
  ),
);
const ONE_EACH = [
  '10.1.0.0/16 64502 1',
  '10.2.0.0/16 64502 2',
  '10.3.0.0/16 64501 70000',
  '2001:db8:1::/48 64501 6',
];

const expectEnding = (running, words) =>
  vi.waitFor(() => expect(() => running.assertRunning()).toThrow(words), PATIENTLY);

describe('into BIRD', () => {
  beforeEach(({ skip }) => {
    const reason = whyNoNamespaces() ?? whyNoDaemon('bird');
    if (reason) skip(reason);
  });

  /** Starts BIRD with one neighbour for each AS, from 127.0.0.2 upwards. */
  async function startBird(asns, { session = '', channel = '' } = {}) {
    const namespace = new Namespace('replay');
    const channels = ['ipv4', 'ipv6']
      .map((family) => `${family} { import all; export none; ${channel} };`)
      .join(' ');
    const neighbours = asns.map(
      (asn, n) =>
        `protocol bgp { local 127.0.0.1 as 65000; neighbor 127.0.0.${n + 2} as ${asn}; multihop; passive; ${session} ${channels} }`,
    );
    onTestFinished(() => namespace.remove());
    const bird = await startDaemon(
      'bird',
      namespace,
      `router id 192.0.2.100; protocol device {} ${neighbours.join('\n')}`,
    );
    onTestFinished(() => bird.stop());
    const command = (file, flags) =>
      namespace.wrap([...MIRRORBALL, 'replay', file, '--to', '127.0.0.1', ...flags]);
    const replay = (flags, file = DUMP) => {
      const running = new Background('replay', command(file, flags));
      onTestFinished(() => running.stop(0));
      return running;
    };
    const routes = () => {
      let prefix;
      const lines = bird.cli('show', 'route', 'all').split('\n');
      return lines
        .flatMap((line) => {
          prefix = /^\S+\/\d+/.exec(line)?.[0] ?? prefix;
          return line.includes('BGP.as_path:') ? `${prefix}${line.split(':')[1]}` : [];
        })
        .sort();
    };
    return { bird, replay, routes };
  }

  test.for([
    ['a session for each peer', [65000, 65000], {}, [], ONE_EACH],
    ['one shared session', [65000], {}, ['--sessions', '1'], ONE_EACH],
    ['a two-octet speaker', [65000, 65000], { session: 'enable as4 off;' }, [], ONE_EACH],
    ['eBGP as the recorded peers', [64501, 64502], {}, ['--ebgp'], ONE_EACH],
    [
      'eBGP as another AS',
      [7],
      {},
      ['--asn', '7', '--from', '127.0.0.2'],
      ONE_EACH.map((route) => route.replace(' ', ' 7 ')),
    ],
    [
      'ADD-PATH',
      [65000],
      { channel: 'add paths rx;' },
      ['--sessions', '1'],
      [...ONE_EACH, '10.2.0.0/16 64502 3'].sort(),
    ],
  ])('%s', async ([, asns, config, flags, expected]) => {
    const { bird, replay, routes } = await startBird(asns, config);
    const running = replay(flags);
    await expect.poll(() => running.output, PATIENTLY).toMatch(/Played 2 recorded peers.*\nHolding/);
    await expect.poll(routes, PATIENTLY).toEqual(expected);
    await running.stop(30_000);
    expect(() => running.assertRunning()).toThrow('exited with code 0');
    await expect.poll(() => bird.cli('show', 'protocols'), PATIENTLY).toContain('Administrative shutdown');
  });

  test('paced updates wait for their time, and carry the next hop asked for', async () => {
    const file = join(folder, 'paced');
    const at = (seconds, prefix) =>
      bgp4mp(4, update({ attributes: basics([1]), announced: nlri(prefix) }), { seconds });
    writeFileSync(
      file,
      Buffer.concat([at(0, '10.1.0.0/16'), at(100, '10.2.0.0/16'), at(1e7, '10.3.0.0/16')]),
    );
    const { bird, replay, routes } = await startBird([65000]);
    const running = replay(['--speed', '1000', '--next-hop', '198.51.100.7'], file);
    await expect.poll(routes, PATIENTLY).toEqual(['10.1.0.0/16 1', '10.2.0.0/16 1']);
    expect(bird.cli('show', 'route', 'all')).toContain('BGP.next_hop: 198.51.100.7');
    expect(running.output).toBe('');
    bird.cli('disable', 'bgp1');
    await expectEnding(running, /code 1.*ended: the target sent Cease/s);
  });

  test.for([
    [['--once', '--sessions', '1'], /code 0.*Played 2 recorded peers/s],
    [['--asn', '7'], /code 1.*from 127\.0\.0\.2 .*Bad Peer AS/is],
    [[], /code 1.*no session from 127\.0\.0\.3/s],
    [['--from', '192.0.2.77'], /code 1.*not one of this host/s],
  ])('ends by itself with %j', async ([flags, outcome]) => {
    const running = (await startBird([65000])).replay(flags);
    await expectEnding(running, outcome);
  });
});

const mirrorball = (words, input) =>
  spawnSync(MIRRORBALL[0], [MIRRORBALL[1], ...words], { encoding: 'utf8', input });

test.each([
  [2, '--to 127.0.0.1:99999', /--to/],
  [2, '--to 127.0.0.1 --sessions 0', /--sessions must be/],
  [2, '--to ::1 --sessions 2', /--from/],
  [2, '--to 127.0.0.1 --from ::1', /all IPv4 or all IPv6/],
  [2, '--to 127.0.0.1 --asn 1 --ebgp', /not both/],
  [1, '--to 127.0.0.1', /not an MRT dump/],
])('replay exits %i, before it dials, with %s', (status, flags, cause) => {
  const result = mirrorball(['replay', '-', ...flags.split(' ')], 'some text that is no dump');
  expect(result).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(cause) });
});

test('mrt prints the whole records of cut-off standard input, with a warning', () => {
  const state = bgp4mp(5, [0, 5, 0, 6]);
  expect(mirrorball(['mrt', '-'], Buffer.concat([state, state.subarray(0, 20)]))).toMatchObject({
    status: 0,
    stdout: 'BGP4MP|1000|STATE|192.0.2.1|64500|5|6\n',
    stderr: expect.stringMatching(/warning: standard input: the file is cut off/),
  });
});
