import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  formatAddress,
  hasHostBits,
  parseAddress,
  parseEndpoint,
  parsePrefix,
  socketAddress,
} from './address.ts';

test('any address survives being written and read', () => {
  const byte = fc.oneof(fc.constant(0), fc.nat(255));
  const address = fc
    .constantFrom(4, 16)
    .chain((length) => fc.array(byte, { minLength: length, maxLength: length }));
  return fc.assert(
    fc.property(
      address,
      (bytes) => String(parseAddress(formatAddress(Uint8Array.from(bytes)))) === String(bytes),
    ),
    { numRuns: 2000 },
  );
});

test.each([
  ['2001:0DB8:0:0:1:0:0:1', '2001:db8::1:0:0:1'],
  ['2001:db8:0:1:1:1:1:1', '2001:db8:0:1:1:1:1:1'],
  ['0:0:0:0:0:0:0:0', '::'],
  ['::FFFF:c000:201', '::ffff:192.0.2.1'],
])('RFC 5952: %s is written %s', (text, canonical) => {
  expect(formatAddress(parseAddress(text))).toBe(canonical);
});

test('prefixes, endpoints and socket addresses', () => {
  expect(['10.0.0.0/33', '10.0.0/8', '::/129', '10.0.0.0'].map(parsePrefix)).toEqual(
    Array(4).fill(undefined),
  );
  expect(['10.0.128.0/17', '10.0.64.0/17'].map((text) => hasHostBits(parsePrefix(text)))).toEqual([
    false,
    true,
  ]);
  expect(['[::1]:5', '::1', 'nats:70000'].map((text) => parseEndpoint(text, 179))).toEqual([
    { host: '::1', port: 5 },
    { host: '::1', port: 179 },
    undefined,
  ]);
  expect(formatAddress(socketAddress('::ffff:10.0.0.1'))).toBe('10.0.0.1');
});
