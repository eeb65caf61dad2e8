/** `explain`, `watch` and `dump` against a real router and real sessions. */
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import manifest from '../package.json' with { type: 'json' };
import { mirrorball } from './api.fixture.ts';
import { until } from './support/peer.ts';
import { startRouter } from './support/router.ts';

let router, a, b, many, plain, outside;

beforeAll(async () => {
  const families = ['ipv4-unicast', 'ipv6-unicast'];
  const internal = { asn: 65000, families, addPath: { receive: true } };
  router = await startRouter({
    rib: { partitions: 2 },
    policies: {
      inbound: [
        { name: 'unwanted', match: { prefix: '10.8.1.0/24' }, action: 'reject' },
        { name: 'favour', match: { prefix: '10.8.0.0/16+' }, set: { localPref: 300 }, action: 'accept' },
      ],
      outbound: [
        { name: 'secret', match: { prefix: '10.8.2.0/24' }, action: 'reject' },
        { name: 'detour', match: { prefix: '10.8.0.0/16+' }, set: { med: 40 }, action: 'accept' },
      ],
    },
    bgp: {
      groups: {
        clients: { ...internal, accept: ['127.1.0.0/16'], reflectorClient: true },
        plain: { ...internal, accept: ['127.2.0.0/16'], export: ['outbound', 'accept'] },
        outside: {
          asn: 65100,
          accept: ['127.3.0.0/16'],
          families,
          import: ['inbound', 'accept'],
          export: 'accept',
          damping: { suppress: 6000 },
        },
      },
    },
  });
  [a, b, many, plain, outside] = await Promise.all([
    router.peer({ address: '127.1.0.1' }),
    router.peer({ address: '127.1.0.2' }),
    router.peer({ address: '127.1.0.3', addPath: 'send' }),
    router.peer({ address: '127.2.0.1', families: [4] }),
    router.peer({ address: '127.3.0.1', asn: 65100 }),
  ]);
});
afterAll(() => router?.stop());

const explain = async (...words) => JSON.parse((await router.cli('explain', ...words, '--json')).stdout);
const slash24s = (first, count) =>
  Array.from({ length: count }, (_, n) => `${first + (n >> 16)}.${(n >> 8) & 255}.${n & 255}.0/24`);

async function watch(...words) {
  const child = spawn(process.execPath, [manifest.bin.mirrorball, 'watch', ...words, '--api', router.api]);
  onTestFinished(() => child.kill('SIGKILL'));
  const watcher = {
    child,
    text: '',
    events: () =>
      watcher.text
        .split('\n')
        .slice(1, -1)
        .map((line) => JSON.parse(line)),
  };
  child.stdout.on('data', (data) => (watcher.text += data));
  await until(() => expect(watcher.text).toContain('started'));
  return watcher;
}

test('explains the winner, each loser and each refused path, and what a peer is sent', async () => {
  a.announce('10.1.0.0/16', { localPref: 200, asPath: '7', med: 5, communities: ['65535:65281'] });
  b.announce('10.1.0.0/16', { localPref: 200, asPath: '7', med: 9 });
  plain.announce('10.1.0.0/16');
  outside.announce(['10.1.0.0/16', '10.1.2.0/24'], { asPath: '65100 65000' });
  await until(async () => expect((await explain('10.1.0.0/16')).paths).toHaveLength(4));
  await plain.hears('10.1.0.0/16', { med: 5 });
  expect((await router.cli('explain', '10.1.2.3', '--peer', plain.address)).stdout).toMatchInlineSnapshot(`
    "10.1.0.0/16 has 4 paths.
    10.1.2.0/24 is more specific, but has no usable path.

    best from 127.1.0.1
      Path      next hop 192.0.2.1, AS path 7, origin igp, local pref 200, MED 5, communities no-export
      Import    accepted
      Export    sent to 127.2.0.1: originator none → 127.1.0.1, cluster list none → 10.0.0.1

    lost from 127.1.0.2
      Path      next hop 192.0.2.1, AS path 7, origin igp, local pref 200, MED 9
      Import    accepted
      Decision  lost to 127.1.0.1: higher MED from the same neighbour AS (9 against 5)
      Export    not sent to 127.2.0.1: it lost the decision

    lost from 127.2.0.1
      Path      next hop 192.0.2.1, AS path empty, origin igp, local pref 100
      Import    accepted
      Decision  lost to 127.1.0.1: lower local preference (100 against 200)
      Export    not sent to 127.2.0.1: it lost the decision

    refused from 127.3.0.1
      Path      next hop 192.0.2.1, AS path 65100 65000, origin igp, local pref 100
      Import    refused: our AS is in its AS_PATH
      Export    not sent to 127.2.0.1: it was refused on import
    "
  `);
  const sentTo = async (peer) =>
    (await explain('10.1.0.0/16', '--peer', peer.address)).paths[0].export.refusal;
  expect(await sentTo(outside)).toBe('it carries no-export, and the peer is external');
  expect(await sentTo(a)).toBe('it came from this peer');
  expect(await explain('10.1.2.0/24')).toMatchObject({ paths: [{ status: 'refused' }] });
  expect(await explain('10.200.0.1')).toMatchObject({ prefix: null, paths: [] });
});

test('names the policy terms that changed or rejected a path, in both directions', async () => {
  outside.announce(['10.8.1.0/24', '10.8.2.0/24', '10.8.3.0/24']);
  await plain.settle(outside);
  const story = async (prefix) => (await router.cli('explain', prefix, '--peer', plain.address)).stdout;
  expect(await story('10.8.1.0/24')).toContain(
    'Import    refused: term unwanted of policy inbound rejects it',
  );
  expect(await story('10.8.2.0/24')).toContain(
    'not sent to 127.2.0.1: term secret of policy outbound rejects it',
  );
  expect((await story('10.8.3.0/24')).split('\n').slice(4, 6)).toEqual([
    '  Import    accepted (term favour of policy inbound sets localPref): local pref 100 → 300',
    '  Export    sent to 127.2.0.1 (term detour of policy outbound sets med): MED none → 40',
  ]);
  expect(plain.routes.get('10.8.3.0/24')).toMatchObject({ localPref: 300, med: 40 });
});

test('tells of a path that is damped', async () => {
  for (let flap = 0; flap < 8; flap++) {
    outside.withdraw('10.9.0.0/16');
    outside.announce('10.9.0.0/16');
  }
  await plain.settle(outside);
  expect((await explain('10.9.0.0/16')).paths).toMatchObject([
    {
      status: 'refused',
      import: { refusal: expect.stringMatching(/^it is damped after 7 flaps, for \d+ s more$/) },
    },
  ]);
});

test('explains a prefix with more paths than a page holds', async () => {
  many.announce(Array.from({ length: 1000 }, (_, n) => `2001:db8:2::/48#${n + 1}`));
  await b.settle(many);
  const { paths } = await explain('2001:db8:2::1', '--peer', plain.address);
  expect(new Set(paths.map(({ pathId }) => pathId)).size).toBe(1000);
  expect(paths.filter(({ loss }) => loss?.step === 'pathId' && loss.to.pathId === 1)).toHaveLength(999);
  expect(paths[0].export.refusal).toBe('the session does not carry ipv6-unicast');
});

test.for([
  ['explain 10.0.0.1/8', 'host bits'],
  ['explain nowhere', 'not an IP address'],
  ['explain 10.0.0.1 --peer 127.9.9.9', 'There is no peer'],
  ['watch 10.0.0.0/99', 'not a prefix'],
  ['watch --peer nobody', 'There is no peer'],
  ['dump /nowhere/rib.mrt', 'Cannot write /nowhere/rib.mrt: no such file or directory.'],
])('%s is refused in a sentence', async ([line, reason]) => {
  expect(await router.cli(...line.split(' '))).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining(reason),
  });
});

test('watches routes and sessions through filters, until Ctrl-C', async () => {
  const [within, holding, ofPeer] = await Promise.all([
    watch('10.3.0.0/16', '--json'),
    watch('10.3.1.1'),
    watch('--peer', '127.1.0.9', '--json'),
  ]);
  a.announce(['10.0.0.0/8', '10.3.2.0/24', '10.4.0.0/16'], { med: 3 });
  await b.hears('10.3.2.0/24');
  const late = await router.peer({ address: '127.1.0.9' });
  late.announce('10.3.2.0/24', { localPref: 300 });
  await until(() => expect(ofPeer.events()).toHaveLength(3));
  late.close();
  await until(() => expect(within.events()).toHaveLength(6));
  expect(within.events().map(({ change, prefix, peer }) => `${change} ${prefix} ${peer}`)).toEqual([
    'announced 10.3.2.0/24 127.1.0.1',
    'selected 10.3.2.0/24 127.1.0.1',
    'announced 10.3.2.0/24 127.1.0.9',
    'selected 10.3.2.0/24 127.1.0.9',
    'withdrawn 10.3.2.0/24 127.1.0.9',
    'selected 10.3.2.0/24 127.1.0.1',
  ]);
  await until(() =>
    expect(
      ofPeer
        .events()
        .map(({ change }) => change)
        .sort((x, y) => x.localeCompare(y)),
    ).toEqual(['announced', 'down', 'selected', 'up', 'withdrawn']),
  );
  expect(
    holding.text
      .split('\n')
      .slice(1)
      .map((line) => line.replace(/^\S+ +/, '')),
  ).toEqual([
    'announced  10.0.0.0/8 from 127.1.0.1: next hop 192.0.2.1, AS path empty, origin igp, local pref 100, MED 3',
    'selected   10.0.0.0/8 from 127.1.0.1',
    '',
  ]);
  holding.child.kill('SIGINT');
  await until(() => expect(holding.child.exitCode).toBe(0));
});

test('a watcher that does not read is told exactly how much it missed', async () => {
  const response = await new Promise((resolve) =>
    get(`http://${router.api}/v1/events?prefix=32.0.0.0/4`, resolve),
  );
  onTestFinished(() => response.destroy());
  const prefixes = slash24s(32, 40_000);
  a.announce(prefixes);
  await b.settle(a);
  let text = '';
  response.on('data', (data) => (text += data));
  await until(() => {
    const events = text
      .split('\n')
      .slice(1, -1)
      .filter(Boolean)
      .map((line) => JSON.parse(line));
    expect(events.reduce((sum, { count }) => sum + (count ?? 1), 0)).toBe(2 * prefixes.length);
    expect(events.length).toBeLessThan(prefixes.length);
  });
});

test('dumps every path, for our reader and for bgpdump', async ({ skip }) => {
  const attributes = { asPath: '4200000000 {1,2}', med: 7, communities: ['1:2'], originatorId: '10.9.9.9' };
  a.announce(['10.5.0.0/16', '2001:db8:5::/48'], {
    ...attributes,
    clusterList: ['10.8.8.8'],
    largeCommunities: ['1:2:3'],
  });
  // Too many bytes for one record.
  many.announce(
    Array.from({ length: 1500 }, (_, n) => `10.6.0.0/16#${n + 1}`),
    { communities: Array.from({ length: 70 }, (_, n) => `1:${n}`) },
  );
  outside.announce('10.5.0.0/16', { asPath: '65100 8 9', origin: 2 });
  for (const peer of [a, many, outside]) await b.settle(peer);
  const file = join(router.folder, 'rib.mrt.GZ');
  expect(await router.cli('dump', file)).toEqual({ code: 0, stdout: '', stderr: '' });
  expect(readFileSync(file).readUInt16BE()).toBe(0x1f8b);
  expect(readdirSync(router.folder).filter((name) => name.endsWith('.part'))).toEqual([]);

  const { stdout: ours, stderr } = await mirrorball(['mrt', file]);
  const lines = ours
    .trimEnd()
    .split('\n')
    .map((line) => line.replace(/\|\d+\|B/, ''));
  const routes = JSON.parse((await router.cli('show', 'routes', '--json')).stdout);
  const name = (line) => line.split('|').slice(0, 5);
  expect(stderr).toBe('');
  expect(
    lines
      .map(name)
      .map(([kind, peer, , prefix, id]) => `${prefix} ${peer} ${kind.endsWith('_AP') ? id : 0}`)
      .sort(),
  ).toEqual(
    routes
      .flatMap(({ prefix, paths }) => paths.map(({ peer, pathId }) => `${prefix} ${peer} ${pathId}`))
      .sort(),
  );
  expect(lines.filter((line) => /10\.5\.0\.0|db8:5:/.test(line))).toMatchInlineSnapshot(`
    [
      "TABLE_DUMP2|127.1.0.1|65000|10.5.0.0/16|4200000000 {1,2}|IGP|192.0.2.1|100|7|1:2|NAG||",
      "TABLE_DUMP2|127.3.0.1|65100|10.5.0.0/16|65100 8 9|INCOMPLETE|192.0.2.1|100|0||NAG||",
      "TABLE_DUMP2|127.1.0.1|65000|2001:db8:5::/48|4200000000 {1,2}|IGP|2001:db8::1|100|7|1:2|NAG||",
    ]
  `);

  skip(spawnSync('bgpdump', ['-T']).error !== undefined, 'bgpdump is not installed');
  const uncompressed = join(router.folder, 'rib.mrt');
  await router.cli('dump', uncompressed);
  const read = (...flags) =>
    execFileSync('bgpdump', [...flags, uncompressed], { maxBuffer: 1 << 28, stdio: 'pipe' }).toString();
  const timeless = (text) =>
    text
      .replace(/\|\d+\|B/g, '')
      .split('\n')
      .sort();
  expect(timeless(read('-m'))).toEqual(timeless(ours));
  expect(read()).toMatch(/ORIGINATOR_ID: 10.9.9.9\nCLUSTER_LIST: 10.8.8.8/);
});

test('a watcher is told when a partition is replaced, and goes on', async () => {
  const watcher = await watch('--only', 'routes', '--json');
  for (const { pid, state } of await router.actors()) if (state === 'serving') process.kill(pid, 'SIGKILL');
  await until(() => expect(watcher.text.match(/is watched only from now on/g)).toHaveLength(2));
  a.announce('10.7.0.0/16');
  await until(() =>
    expect(watcher.events()).toContainEqual(expect.objectContaining({ prefix: '10.7.0.0/16' })),
  );
});
