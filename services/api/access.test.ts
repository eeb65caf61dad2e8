import { expect, test } from 'vitest';
import { refusalOf } from './access.ts';

const LOCAL = { loopback: true, hosts: ['rr.example'], token: null, protectReads: false };
const OPEN = { ...LOCAL, loopback: false };
const GUARDED = { ...OPEN, token: 'sesame' };
const CLOSED = { ...GUARDED, protectReads: true };
const authorization = 'Bearer sesame';

test.each([
  [200, 'PUT', {}, LOCAL],
  [200, 'GET', {}, OPEN],
  [403, 'PUT', {}, OPEN],
  [403, 'POST', { authorization }, OPEN],
  [200, 'GET', {}, GUARDED],
  [401, 'DELETE', {}, GUARDED],
  [401, 'PUT', {}, { ...GUARDED, loopback: true }],
  [401, 'PUT', { authorization: 'Bearer sesam' }, GUARDED],
  [200, 'PUT', { authorization }, GUARDED],
  [401, 'GET', {}, CLOSED],
  [200, 'GET', { authorization: 'bearer sesame' }, CLOSED],
  [200, 'GET', { host: '[::1]:8179' }, LOCAL],
  [200, 'GET', { host: 'RR.example.:8179' }, LOCAL],
  [200, 'GET', { host: 'localhost:1', origin: 'http://localhost:1' }, LOCAL],
  [403, 'GET', { host: 'localhost:1', origin: 'http://localhost:2' }, LOCAL],
  [403, 'GET', { host: '127.0.0.1.other.example' }, LOCAL],
  [403, 'GET', { host: undefined }, LOCAL],
  [403, 'GET', { origin: 'null' }, LOCAL],
  [200, 'GET', { host: 'other.example', authorization }, GUARDED],
  [403, 'PUT', { origin: 'https://other.example', authorization }, GUARDED],
  [413, 'PUT', { 'content-length': '65537' }, LOCAL],
])('%i for %s with %j under %j', (status, method, headers, rules) => {
  expect(refusalOf({ method, headers: { host: '127.0.0.1:8179', ...headers } }, rules)?.status ?? 200).toBe(
    status,
  );
});
