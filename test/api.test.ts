import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { startNatsServer } from '../shared/nats-server/server.fixture.ts';
import { Cluster, eventually, freeAddress, mirrorball, peer, route } from './api.fixture.ts';

const TABLE = [
  route('0.0.0.0/0'),
  route('10.0.0.0/8', 2),
  route('2001:db8::/32', 3),
  ...Array.from({ length: 2500 }, (_, n) => route(`10.${n % 250}.${Math.floor(n / 250)}.0/24`, 3)),
];
const byPrefix = (routes) => routes.toSorted((a, b) => a.prefix.localeCompare(b.prefix));

let nats, cluster, api;
let routers = 0;
beforeAll(async () => void (nats = await startNatsServer()));
afterAll(() => nats.stop());
beforeEach(() => void (cluster = new Cluster(nats, `r${routers++}`)));
afterEach(() => cluster.stop());

function call(path, { body, ...options } = {}) {
  return new Promise((resolve, reject) => {
    const sent = request(`http://${api}${path}`, options, (response) => {
      void response
        .toArray()
        .then(
          (chunks) => resolve({ ...JSON.parse(Buffer.concat(chunks).toString()), code: response.statusCode }),
          reject,
        );
    });
    sent.on('error', reject).end(body);
  });
}
const put = (body, headers) =>
  call('/v1/rib', { method: 'PUT', body, headers: { 'content-type': 'application/json', ...headers } });
const run = (line, env) => mirrorball([...line.split(' '), '--api', api], env);
const json = async (line) => JSON.parse((await run(`${line} --json`)).stdout);

async function start(peers = [], routes = {}) {
  const ribs = [0, 1].map((index) => cluster.partition(index, 2, TABLE));
  cluster.edge('edge.a', peers, routes);
  api = await cluster.startApi();
  await eventually(() => call('/readyz/router')).toMatchObject({ code: 200 });
  return ribs;
}

test('lists the whole table once, with prefixes that pages cut made whole', async () => {
  await start();
  expect(byPrefix(await json('show routes'))).toEqual(byPrefix(TABLE));
  expect(await json('show routes --family ipv6-unicast')).toEqual([route('2001:db8::/32', 3)]);
  const some = await json('show routes --limit 5');
  expect(some).toHaveLength(5);
  expect(TABLE).toEqual(expect.arrayContaining(some));
  expect((await run('show routes 10.0.0.0/8')).stdout).toBe(
    'PREFIX      STATUS  NEXT HOP  PEER      LOCAL PREF  MED  ORIGIN  AS PATH  COMMUNITIES\n' +
      '10.0.0.0/8  best    10.0.0.9  10.0.0.1           -    -  igp     65001    -\n' +
      '10.0.0.0/8  -       10.0.0.9  10.0.0.2           -    -  igp     65001    -\n',
  );
  expect(await run('show routes 2001:db9::1 --json')).toMatchObject({ status: 0, stdout: '[]\n' });
});

test("finds the longest match in the address's partition or the first", async () => {
  await start();
  const match = async (address) => (await call(`/v1/routes?address=${address}`)).routes;
  for (let n = 0; n < 8; n++) {
    expect(await match(`10.${n}.1.7`)).toEqual([route(`10.${n}.1.0/24`, 3)]);
    expect(await match(`10.${n}.99.7`)).toEqual([route('10.0.0.0/8', 2)]);
  }
  expect(await match('192.0.2.1')).toEqual([route('0.0.0.0/0')]);
});

test('a dump names a peer that turns up late, and one that is cut short leaves the old file', async () => {
  const ribs = await start();
  const record = '00000001 000d 0002 00000010 00000000 080a 0001 0000 00000001 0000'.replaceAll(' ', '');
  let broken = false;
  for (const [index, rib] of ribs.entries()) {
    rib.answer('dump', ({ family }) => {
      if (broken && index === 1) throw new Error('gone');
      const records = Buffer.from(family === 'ipv4-unicast' ? record : '', 'hex');
      return { sources: [index === 0 ? 'static' : '10.0.0.7'], records, omitted: 0, next: null };
    });
  }
  const file = join(cluster.folder, 'rib.mrt');
  expect(await run(`dump ${file}`)).toMatchObject({ status: 0 });
  const { stdout } = await mirrorball(['mrt', file]);
  expect(stdout.match(/(?<=\|B\|).*?\/8/g)).toEqual(['0.0.0.0|65000|10.0.0.0/8', '10.0.0.7|0|10.0.0.0/8']);
  const whole = readFileSync(file);
  broken = true;
  expect(await run(`dump ${file}`)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('cut short'),
  });
  expect(readFileSync(file)).toEqual(whole);
  expect(readdirSync(cluster.folder).filter((name) => name.endsWith('.part'))).toEqual([]);
});

test('never gives a short list for a partition that is rebuilding, replaced or missing', async () => {
  const [, rib] = await start();
  const { next } = await call('/v1/routes?limit=10');
  rib.announce({ state: 'rebuilding' });
  await eventually(() => call('/readyz/router')).toMatchObject({ code: 503 });
  expect(await call('/readyz')).toMatchObject({ code: 200 });
  expect(await run('show routes --json')).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('Partition 1 of 2 is rebuilding'),
  });
  expect(await call('/v1/routes?prefix=10.0.0.0/8')).toMatchObject({ code: 200 });
  rib.announce({ state: 'serving', claim: { index: 1, count: 2, term: 2 } });
  await eventually(() => call(`/v1/routes?cursor=${next}`)).toMatchObject({ code: 409 });
  await rib.close();
  await eventually(() => call('/v1/routes')).toMatchObject({
    code: 503,
    error: expect.stringContaining('missing'),
  });
  expect(await call('/healthz')).toMatchObject({ code: 200 });
});

test('merges peers across edges, and reads routes from the edge with the session', async () => {
  const many = Array.from({ length: 1200 }, (_, n) =>
    peer(`10.1.${n >> 8}.${n & 255}`, 'edge.a', 'established'),
  );
  await start([peer('2001:db8::1', 'edge.a', 'idle', { name: 'east' }), ...many.toReversed()]);
  const east = peer('2001:db8::1', 'edge.b', 'established', {
    name: 'east',
    since: '2001-01-01T00:00:00.000Z',
    lastError: '\u001b[2J\u009b',
  });
  cluster.edge('edge.b', [east], { 'received 2001:db8::1': TABLE, 'sent 2001:db8::1': [route('0.0.0.0/0')] });
  await eventually(() => json('show peers')).toEqual([...many, east]);
  const first = await call('/v1/peers');
  expect([...first.peers, ...(await call(`/v1/peers?cursor=${first.next}`)).peers]).toEqual([...many, east]);
  expect((await run('show peers')).stdout).toContain('\\u001b[2J\\u009b');
  expect(byPrefix(await json('show routes --received-from east'))).toEqual(byPrefix(TABLE));
  expect(await json('show routes 10.0.0.1 --sent-to 2001:DB8::1')).toEqual([route('0.0.0.0/0')]);
  expect((await run('show routes --sent-to west')).stderr).toContain('There is no peer "west"');

  cluster.member('edge.mute', 'edge');
  await eventually(() => run('show peers')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('edge.mute did not answer'),
  });
});

test("merges actors with the supervisor's view, and scales only where processes can be had", async () => {
  const [rib] = await start();
  expect(await run('scale rib 3')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Start 1 more'),
  });
  const supervisor = cluster.member('supervisor', 'supervisor');
  supervisor.answer('actors', () => [
    supervisor.view(),
    { ...rib.view(), state: 'spare', restarts: 2, lastExit: 'SIGKILL' },
    { ...rib.view(), name: 'rib.10', pid: null, state: 'backoff', restarts: 7 },
  ]);
  await eventually(async () =>
    (await json('show actors')).map(({ name, state, restarts }) => [name, state, restarts]),
  ).toEqual([
    ['supervisor', 'running', null],
    ['edge.a', 'running', null],
    ['rib.0', 'serving', 2],
    ['rib.1', 'serving', null],
    ['rib.10', 'backoff', 7],
    ['api', 'running', null],
  ]);
  expect(await json('scale rib 3 --detach')).toEqual({ partitions: 3, serving: 0 });
  const scaling = run('scale rib 1');
  await eventually(() => rib.partitions).toBe(1);
  rib.announce({ claim: { index: 0, count: 1, term: 2 } });
  expect(await scaling).toMatchObject({ status: 0, stdout: 'Partitions serving: 1 of 1.\n' });
});

test('refuses bad requests with a reason, and describes the good ones', async () => {
  await start();
  for (const [answer, code, reason] of [
    [await call('/v1/routes?prefix=10.0.0.1/8'), 400, 'host bits'],
    [await call('/v1/routes?address=east'), 400, 'not an IP address'],
    [await call('/v1/routes?address=::1&family=ipv4-unicast'), 400, 'not in ipv4-unicast'],
    [await call('/v1/routes?limit=10001'), 400, 'limit'],
    [await call('/v1/routes?prefx=10.0.0.0/8'), 400, 'prefx'],
    [await call('/v1/routes?cursor=abc'), 400, 'not a cursor'],
    [await call('/v1/nothing'), 404, 'no such path'],
    [await call('/v1/peers', { headers: { host: 'other.example' } }), 403, 'api.hosts'],
    [await put('{"partitions":1}', { origin: 'http://other.example' }), 403, 'another origin'],
    [await put('{"partitions":0}'), 400, 'partitions'],
    [await put('{}', { 'content-type': 'text/plain' }), 415, 'application/json'],
    [await put('{'), 400, 'JSON'],
    [await put('{"partitions":1}'.padEnd(70_000)), 413, '64 KiB'],
    [await put('{"partitions":1}'.padEnd(70_000), { 'transfer-encoding': 'chunked' }), 413, '64 KiB'],
  ]) {
    expect.soft(answer).toMatchObject({ code, error: expect.stringContaining(reason) });
  }
  expect(await call('/v1/rib')).toMatchObject({ partitions: 2, serving: 2 });
  const { paths } = await call('/openapi.json');
  expect(Object.keys(paths)).toEqual(
    expect.arrayContaining(['/v1/peers/{peer}/routes/{direction}', '/readyz']),
  );
  expect(Object.keys(paths['/v1/rib'].put.responses)).toEqual(expect.arrayContaining(['200', '401', '409']));
});

test.skipIf(spawnSync('openssl', ['version']).error)('serves TLS with a token (needs openssl)', async () => {
  const words =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=api -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', words.split(' '), { cwd: cluster.folder, stdio: 'ignore' });
  const [token, ca] = [join(cluster.folder, 'token'), join(cluster.folder, 'cert')];
  writeFileSync(token, Buffer.from('\ufeffsesame\r\n', 'utf16le'));
  api = await cluster.startApi(
    'token: { file: token }, protectReads: true, tls: { certFile: cert, keyFile: key }',
  );
  const show = (flags, env) => mirrorball(['show', 'actors', '--api', `https://${api}`, ...flags], env);
  await eventually(() => show(['--ca-file', ca, '--token-file', token])).toMatchObject({ status: 0 });
  expect(await show(['--ca-file', ca], { MIRRORBALL_TOKEN: 'sesame' })).toMatchObject({ status: 0 });
  expect((await show(['--ca-file', ca], { MIRRORBALL_TOKEN: 'barley' })).stderr).toContain(
    'refused the token',
  );
  expect((await show(['--ca-file', ca])).stderr).toContain('needs a token');
  expect((await show([])).stderr).toContain('--ca-file');
  expect((await run('show actors')).stderr).toContain('write https://');
});

test('says in one sentence why it cannot start or be reached', async () => {
  const sentence = (pattern) => ({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(new RegExp(`^mirrorball: .*${pattern}.*\\n$`)),
  });
  api = await freeAddress();
  expect(await run('show peers')).toEqual(sentence('nothing listens there'));
  api = await cluster.startApi();
  expect(await mirrorball(cluster.apiCommand(`listen: "${api}"`))).toEqual(sentence('the port is in use'));
  expect(await mirrorball(cluster.apiCommand(`listen: "${api}", token: { file: none }`))).toEqual(
    sentence('api.token'),
  );
});

test('check names the line of a fault', async () => {
  expect(await mirrorball(['check', 'deploy/examples/minimal.yaml'])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('is valid'),
  });
  const [, , file] = cluster.apiCommand('lisen: 127.0.0.1');
  expect(await mirrorball(['check', file])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/:3:8: api.lisen: .*"listen"/),
  });
});
