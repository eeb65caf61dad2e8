/** Requests and connections that are meant to harm. After each, the router must still serve. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { loadConfig } from '../shared/config/load.ts';
import { formatEndpoint, parseEndpoint } from '../shared/net/address.ts';
import { freeEndpoints } from '../shared/net/free-endpoints.ts';
import { until } from './support/peer.ts';
import { startRouter } from './support/router.ts';

const DIFF = '/v1/config/diff';
let router, probes, config;

beforeAll(async () => {
  [probes] = await freeEndpoints(['127.0.0.1']);
  router = await startRouter({
    bgp: { groups: { all: { accept: '127.0.0.0/8', reflectorClient: true } } },
    telemetry: { listen: formatEndpoint(probes) },
  });
  config = await loadConfig(router.file);
});

afterAll(() => router.stop());

async function opened(endpoint, options = {}) {
  const socket = connect({ ...endpoint, ...options }).on('error', () => {});
  await once(socket, 'connect');
  return socket;
}

async function diff(body) {
  const answer = await router.fetch(DIFF, { method: 'POST', body });
  return `${answer.status} ${await answer.text()}`;
}

test.each([
  ['is not JSON', () => '{"router":', /^400 .*Send JSON/],
  ['nests without end', () => '['.repeat(1e6), /^413 .*256 levels/],
  ['is millions of values', () => `[${'{},'.repeat(3e6)}0]`, /^413 .*4000000 values/],
  ['has a key of its own', () => JSON.stringify({ ...config, colour: 1 }), /^400 .*colour/],
  [
    'has a wrong value',
    () => JSON.stringify(config).replace('"hold":90', '"hold":"90"'),
    /^400 .*timers.*hold/,
  ],
  [
    'names an absent policy',
    () => JSON.stringify(config).replace('"import":"accept"', '"import":["x"]'),
    /^400 .*no policy/,
  ],
])('a configuration that %s is refused', async (_, body, answer) => {
  expect(await diff(body())).toMatch(answer);
});

test('only so many large bodies are read at once, and a sender that leaves frees its place', async () => {
  const slow = await Promise.all([1, 2, 3, 4].map(() => opened(parseEndpoint(router.api, 0))));
  for (const socket of slow)
    socket.write(`POST ${DIFF} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999\r\n\r\n{`);
  await until(async () => expect(await diff('{}')).toMatch(/^503 .*already running/));
  for (const socket of slow) socket.destroy();
  await until(async () => expect(await diff(JSON.stringify(config))).toMatch(/^200 /));
  expect(router.logs.filter(({ level }) => level === 'error')).toEqual([]);
});

test.each([
  ['GARBAGE\r\n\r\n', 400],
  [`GET /v1/peers HTTP/1.1\r\nHost: localhost\r\nX: ${'x'.repeat(17_000)}\r\n\r\n`, 431],
  [`POST ${DIFF} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 999999999999\r\n\r\n`, 413],
  ['GET /v1/peers/%ff%00 HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n', 404],
])('malformed request %# is refused', async (request, status) => {
  const socket = await opened(parseEndpoint(router.api, 0));
  socket.write(request);
  expect(await text(socket)).toContain(`HTTP/1.1 ${status} `);
});

test('idle connections do not fail a probe', async () => {
  const idle = await Promise.all(Array.from({ length: 100 }, () => opened(probes)));
  expect((await fetch(`http://${formatEndpoint(probes)}/healthz`)).status).toBe(200);
  await until(() => expect(idle.filter((socket) => !socket.destroyed).length).toBeLessThanOrEqual(64));
  for (const socket of idle) socket.destroy();
});

test('connections that never send OPEN are bounded, and do not keep their peer out', async () => {
  const mute = [];
  for (let n = 0; n < 50; n++) mute.push((await opened(router.bgp, { localAddress: '127.0.3.1' })).resume());
  await until(() => expect(mute.filter((socket) => !socket.destroyed)).toHaveLength(2));
  const [a, b] = [await router.peer({ address: '127.0.3.1' }), await router.peer({ address: '127.0.3.2' })];
  a.announce('10.1.0.0/16');
  await b.hears('10.1.0.0/16');
});
