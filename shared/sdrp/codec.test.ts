import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { changeOf, decodeHeader, domainOf, encodeHeader, encodeHop, NOTIFICATION } from './codec.ts';
import { bytes, configOf } from './network.fixture.ts';

const DATA = {
  version: 1,
  data: true,
  strict: true,
  probe: false,
  hopCount: 63,
  routeType: 1,
  payloadType: 1,
  routeId: 0xdeadbeef,
  target: 0,
  prefix: 0xc6336400,
  prefixLength: 24,
  notification: 0,
  pointer: 1,
  route: [65003, 'loose', '192.0.2.9', 'strict', 1].map(encodeHop),
};

test.each([
  // 001 1 1 0 00: version 1, data, strict.
  [
    DATA,
    '38 3f 01 01  deadbeef 00000000 c6336400  18 00 05 01  8000fdeb 7f000000 c0000209 7f800000 80000001',
  ],
  // 001 1 0 1 00: a loose probe.
  [
    { ...DATA, strict: false, probe: true, route: [], pointer: 0 },
    '34 3f 01 01 deadbeef 00000000 c6336400 18 00 00 00',
  ],
  // 001 0 0 0 00: control.
  [
    {
      ...DATA,
      data: false,
      strict: false,
      target: 0xc0000201,
      notification: NOTIFICATION['transit-policy'],
      route: [0x8000fdeb],
    },
    '20 3f 01 01 deadbeef c0000201 c6336400 18 03 01 01 8000fdeb',
  ],
])('the header is laid out as in §3 (%#)', (header, hex) => {
  expect(Uint8Array.from(encodeHeader(header))).toEqual(bytes(hex));
  expect(decodeHeader(bytes(`${hex} 4500`))).toEqual(header);
});

test('only the first bit of a change counts, and only 128.0/16 holds domains', () => {
  expect([0x7f7fffff, 0x7fffffff, 0x7e800000].map(changeOf)).toEqual([false, true, undefined]);
  expect([0x8000ffff, 0x80010001].map(domainOf)).toEqual([65535, undefined]);
});

test('whatever decodes encodes to the same bytes, and does not decode once it is cut short', async () => {
  const header = fc.tuple(fc.uint8Array({ minLength: 60, maxLength: 60 }), fc.nat(10), fc.nat(12));
  await fc.assert(
    fc.property(header, ([input, length, pointer]) => {
      input.set([length, pointer], 18);
      const decoded = decodeHeader(input);
      expect(decoded === undefined).toBe(pointer > length);
      if (!decoded) return;
      input[0] &= 0xfc;
      expect(Uint8Array.from(encodeHeader(decoded))).toEqual(input.subarray(0, 20 + 4 * length));
      expect(decodeHeader(input.subarray(0, 19 + 4 * length))).toBeUndefined();
    }),
  );
});

test.each([
  [{ routes: { a: { hops: ['127.0.0.1'] } } }, 'cannot be a hop'],
  [{ routes: { a: { hops: ['128.0.1.1'] } } }, 'cannot be a hop'],
  [{ routes: { a: { hops: [70000] } } }, 'two octets for a domain'],
  [{ routes: { a: { hops: [1, 'strict'] } } }, 'end the route with'],
  [{ routes: { a: { hops: Array(256).fill(1) } } }, 'the limit is 255 hops'],
  [
    { routes: { north: { hops: [1] } }, traffic: { to: '10.0.0.0/8', routes: 'nroth' } },
    'Did you mean "north"?',
  ],
  [{ transit: { to: 'fd00::/8', action: 'reject' } }, 'sdrp carries IPv4 only'],
  [{ transit: { port: '9-1', action: 'reject' } }, 'a range of ports'],
  [{ accept: {} }, 'takes packets from nobody'],
])('the configuration refuses what the header cannot say (%#)', (sdrp, message) => {
  expect(() => configOf({ accept: { sources: '10.0.0.0/8' }, ...sdrp })).toThrow(message);
});
