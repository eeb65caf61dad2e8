import { existsSync, readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { DAEMON_NAMES, whyNoDaemon } from '../loadtest/routers/daemon.ts';
import { loopbackSite } from '../loadtest/target/site.ts';
import { whyNoNamespaces } from '../shared/linux/namespace.ts';
import { basics, tableDump, u16 } from '../shared/mrt/dump.fixture.ts';
import { freeEndpoints } from '../shared/net/free-endpoints.ts';
import { start } from './loadtest.fixture.ts';

const SMALL = '--prefixes 600 --peers 5 --family both --rate 100 --seconds 1';
const PATIENT = { timeout: 90_000 };

async function loadtest(words, files = {}) {
  const { output, ended, leftBehind, read } = start(`loadtest ${words} --json`, files);
  const code = await ended;
  expect(leftBehind()).toEqual([]);
  return { code, read, stderr: output.stderr, runs: output.stdout ? JSON.parse(output.stdout).runs : [] };
}

async function passing(words, files = {}) {
  const { code, stderr, runs } = await loadtest(words, files);
  expect(code, stderr).toBe(0);
  return runs[0];
}

describe.skipIf(!(await loopbackSite(9)) || !existsSync('/proc'))(
  'with 127.1.0.0/16 on loopback, and /proc',
  () => {
    test('table: every phase is measured, and every process', async () => {
      const run = await passing(`table ${SMALL} --workers 2 --partitions 3`);
      const [load, join, fail, churn] = run.phases;
      expect(load.routes).toBeGreaterThanOrEqual(4 * 600);
      expect(join.routes).toBe(600);
      expect(fail.routes).toBeGreaterThan(0);
      expect(churn.delayMs.p50).toBeGreaterThan(0);
      expect(churn.delayMs.max).toBeGreaterThanOrEqual(churn.delayMs.p99);
      const names = run.processes.map(({ name }) => name.replace(/\W.*/, '')).sort();
      expect(names).toEqual(['api', 'edge', 'nats', 'rib', 'rib', 'rib', 'supervisor']);
      expect(run.processes.filter(({ peakMemoryMiB }) => !(peakMemoryMiB > 0))).toEqual([]);
    });

    test.for([
      ['fanout --edges 2', 'load join fail churn'],
      ['fleet', 'load join fail churn'],
      ['churn', 'load churn'],
      ['flap', 'load flap flap'],
      ['slow-reader', 'pause load churn resume'],
    ])('%s', async ([scenario, phases]) => {
      const run = await passing(`${scenario} ${SMALL}`);
      expect(run.phases.map(({ phase }) => phase).join(' ')).toBe(phases);
      expect(run.phases.filter(({ phase, routes }) => phase !== 'pause' && routes === 0)).toEqual([]);
    });

    test('mrt', async () => {
      const records = Array.from({ length: 50 }, (_, n) =>
        Uint8Array.from(tableDump(`5.${n}.0.0/16`, '192.0.2.1', 64500, basics([64500, 1 + (n % 7)], u16))),
      );
      const run = await passing(`mrt --mrt dump ${SMALL}`, { dump: Buffer.concat(records) });
      expect(run).toMatchObject({ prefixes: 50, attributeSets: 7 });
    });

    test('kill', async () => {
      const run = await passing('kill --prefixes 600 --peers 3 --rate 100 --seconds 4');
      expect(run.phases[1].killed.join(' ')).toMatch(/^rib\S* nats-server api rib\S*$/);
    });

    test.for([
      ['export: reject', /peer 127.1.0.\d lacks /],
      [
        'nextHop: self, nextHopAddress: { ipv4: 192.0.2.1 }',
        /peer 127.1.0.\d holds \S+ with the wrong attributes/,
      ],
    ])('a router with "%s" fails', async ([setting, reason]) => {
      const files = { 'extra.yaml': `bgp: { groups: { clients: { ${setting} } } }` };
      const { code, stderr } = await loadtest(
        'churn --prefixes 50 --peers 3 --timeout 5 --config extra.yaml',
        files,
      );
      expect(stderr).toMatch(reason);
      expect(code).toBe(1);
    });

    test('--target with a file: a missed threshold sets the exit code, and the report holds text as text', async () => {
      const [bgp, api] = await freeEndpoints(['127.0.0.1', '127.0.0.1']);
      const router = start('run --config router.yaml', {
        'router.yaml': `router: { id: 10.0.0.1, asn: 64999 }
api: { listen: "127.0.0.1:${api.port}" }
bgp: { listen: "127.0.0.1:${bgp.port}", groups: { all: { accept: 127.7.0.0/24, reflectorClient: true } } }`,
      });
      await expect.poll(() => router.output.stderr, PATIENT).toMatch(/"supervisor","message":"started"/);
      const aim = `--target 127.0.0.1:${bgp.port} --source 127.7.0.0/24`;
      const files = { 'mine.yaml': '{ name: <script>, prefixes: 50, thresholds: { maxMemoryMiB: 1 } }' };
      const { code, stderr, read } = await loadtest(
        `mine.yaml ${aim} --asn 64999 --pid ${router.child.pid} --report r.html`,
        files,
      );
      expect(stderr).toMatch(/the peak memory is \d+, and maxMemoryMiB is 1/);
      expect(code).toBe(1);
      expect(read('r.html')).toContain('<polyline');
      expect(read('r.html')).not.toMatch(/<script|src=|href=/);
      expect((await loadtest(`mine.yaml ${aim}`, files)).stderr).toContain('Bad Peer AS');
    });

    test('Ctrl-C in the middle leaves nothing behind', async () => {
      const { child, output, ended, leftBehind } = start(
        'loadtest churn --prefixes 50 --seconds 100 --rate 10',
      );
      await expect.poll(() => output.stderr, PATIENT).toContain('mirrorball churn');
      child.kill('SIGINT');
      expect(await ended).toBe(130);
      expect(leftBehind()).toEqual([]);
    });
  },
);

test('--compare runs every router in namespaces, and removes them', async ({ skip }) => {
  const reason = whyNoNamespaces() ?? DAEMON_NAMES.map(whyNoDaemon).find(Boolean);
  if (reason) skip(reason);
  const { child, output, ended } = start(`loadtest table ${SMALL} --json --compare ${DAEMON_NAMES.join()}`);
  expect(await ended, output.stderr).toBe(0);
  const { runs } = JSON.parse(output.stdout);
  expect(runs.map(({ target }) => target.split(' ')[0])).toEqual(['mirrorball', ...DAEMON_NAMES]);
  expect(runs.filter(({ phases, peakMemoryMiB }) => phases.length < 4 || !(peakMemoryMiB > 0))).toEqual([]);
  expect(readdirSync('/run/netns').filter((name) => name.includes(`-${child.pid}-`))).toEqual([]);
});

test.for([
  ['tabel', 'Did you mean "table"'],
  ['mrt', 'add --mrt FILE'],
  ['--peers 0', '--peers: expected a whole number from 1 to 20000'],
  ['--pid 1', '--pid needs --target'],
  ['--compare brid', 'Did you mean "bird"'],
  ['kill --compare bird', 'Only actors of the local cluster'],
])('loadtest %s is refused', async ([words, message]) => {
  const { code, stderr } = await loadtest(words);
  expect(stderr).toContain(message);
  expect(code).toBe(2);
});
