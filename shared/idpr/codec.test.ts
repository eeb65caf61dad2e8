import { createHmac } from 'node:crypto';
import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { KIND, sealMessage, validate } from './cmtp/codec.ts';
import { CHECKSUM_ONLY } from './cmtp/integrity.ts';
import { decodeData, encodeData } from './data/codec.ts';
import { CONFIGURATION, DYNAMIC } from './flooding/codec.ts';
import { decode, encode, MalformedMessage } from './layout.ts';
import { bytes, keyOf } from './network.fixture.ts';
import { noticeLayout, PCP, SETUP } from './pcp/codec.ts';
import { INFORMATION_REQUEST, ROUTE_REQUEST, ROUTE_RESPONSE } from './rsqp/codec.ts';
import { PG_CONNECT, PG_POLICY, UP_DOWN, VG_CONNECT, VG_POLICY } from './vgp/codec.ts';

const gateway = 0x010203;
const id = { originator: { domain: 0x102, entity: 3 }, directions: 3, local: 5 };
const ID = '0102 0003 c0000005';
const flow = { source: 0x102, hostSet: 7, userClass: 2, destination: 0x304 };
const hops = [
  { via: 1, domain: 9, component: 2, policies: [5, 6] },
  { via: 3, domain: 0x304, component: 1, policies: [] },
];
const HOPS = '0b 01 0009 0002 0002 0005 0006  07 03 0304 0001 0000';
const reach = { gateway: 0x000901, components: [1, 2] };

const notice = (type, hex, name, details = {}) => [
  `§7.6 ${type} ${name}`,
  noticeLayout(PCP[type]),
  `${ID} ${type === 'error' ? '05' : ''} ${hex}`,
  { id, cause: type === 'error' ? 5 : 0, reason: name && { name, ...details } },
];

/** Each was written out from the RFC's diagram. */
const SAMPLES = [
  [
    '§3.5.1 UP/DOWN',
    UP_DOWN,
    '0002 0102 0003 05 01',
    { component: 2, destination: id.originator, period: 5, up: true },
  ],
  [
    '§3.5.2 PG CONNECT',
    PG_CONNECT,
    '0102 03 01  0001 0002  0004 0001  0005 0006',
    { gateway, request: true, reachable: [{ entity: 4, component: 1 }], unreachable: [5, 6] },
  ],
  [
    '§3.5.3 PG POLICY',
    PG_POLICY,
    '0102 03 00  0001  0007 0001  0009 01 00 0002 0001 0002',
    { gateway, request: false, policies: [{ id: 7, reaches: [reach] }] },
  ],
  [
    '§3.5.4 VG CONNECT',
    VG_CONNECT,
    '0102 03 00  0002  0001 0001 0004  0002 0000',
    {
      gateway,
      request: false,
      peers: [
        { entity: 1, components: [4] },
        { entity: 2, components: [] },
      ],
    },
  ],
  [
    '§3.5.5 VG POLICY',
    VG_POLICY,
    '0102 03 01  0001  0007 0002  0001 0009 01 00 0002 0001 0002  0000',
    { gateway, request: true, policies: [{ id: 7, groups: [[reach], []] }] },
  ],
  [
    '§4.3.1 CONFIGURATION',
    CONFIGURATION,
    `0001 0002 0001 0001 0064  0007 000c
     0001 000c 0001 0002 0102 03 02 0009 01 01
     0002 000e 0001 0002 0005 0e 01 0007 0000 11 00
     0003 000e 0001 03 000a0b 01020304 05a0 003c
     0004 0004 0002 01 02
     0005 0002 0014  0006 0002 0003  0007 0006 010000000000  0008 0006 000000000400
     0009 0002 05dc  000a 0002 0001  000b 0002 0002  000c 0002 0003`,
    {
      component: 1,
      sequence: 2,
      routeServers: [100],
      policies: [
        {
          id: 7,
          groups: [
            [
              { gateway, flags: 2 },
              { gateway: 0x000901, flags: 1 },
            ],
          ],
          parties: [
            [
              { domain: 5, flags: 0x0e, hostSets: [7] },
              { domain: 0, flags: 0x11, hostSets: [] },
            ],
          ],
          times: [{ flags: 3, duration: 0xa0b, start: 0x01020304, period: 1440, active: 60 }],
          userClasses: [1, 2],
          delay: 20,
          delayVariation: 3,
          bandwidth: 2 ** 40,
          bandwidthVariation: 1024,
          mtu: 1500,
          chargePerByte: 1,
          chargePerMessage: 2,
          chargePerSecond: 3,
        },
      ],
    },
  ],
  [
    '§4.3.2 DYNAMIC',
    DYNAMIC,
    '0001 0002 0001 0001  0102 03 00  0002 0001 0007 0008  0001 0009 01 03 0002 0001 0002',
    {
      component: 1,
      sequence: 2,
      unavailable: [gateway],
      sets: [{ policies: [7, 8], groups: [[{ ...reach, flags: 3 }]] }],
    },
  ],
  [
    '§5.5.1 ROUTING INFORMATION REQUEST',
    INFORMATION_REQUEST,
    '0102 0003 0002  0009 02 00  000a 03 00',
    {
      server: id.originator,
      wishes: [
        { domain: 9, flags: 2 },
        { domain: 10, flags: 3 },
      ],
    },
  ],
  [
    '§5.5.1 the same for all domains',
    INFORMATION_REQUEST,
    '0102 0003 0000 01 00',
    { server: id.originator, wishes: [{ domain: 0, flags: 1 }] },
  ],
  [
    '§5.5.2 ROUTE REQUEST',
    ROUTE_REQUEST,
    `0102 0003  0102 0007  02 00 000b  0304 0305  04 07 0009  0004  0001 08 00  0002 04 00  0003 02 00  0004 01 00
     0001 0002 0001  0002 0000  0003 0002 0003  0004 0000  0005 0006 000000000005  0006 0000
     0007 0004 00000007  0008 0000  0009 0002 0009  000a 0002 000a  000b 0006 00000000000b`,
    {
      ...flow,
      server: id.originator,
      proxy: 0x305,
      count: 4,
      flags: 7,
      refresh: 9,
      preferences: { require: [1], favor: [2], avoid: [3], exclude: [4] },
      services: [1, 0, 3, 0, 5, 0, 7, 0, 9, 10, 11].map((value, n) => ({ type: n + 1, value })),
    },
  ],
  ['§5.5.3 ROUTE RESPONSE', ROUTE_RESPONSE, `0001 02 03 ${HOPS}`, [{ flags: 3, hops }]],
  [
    '§7.6.1 SETUP',
    SETUP,
    `${ID} 0102 0007 02 00 0001 0304 0064 001c  0009 0002 003c  ${HOPS}`,
    { ...flow, id, target: 100, services: [{ type: 9, value: 60 }], hops, expedited: null },
  ],
  [
    '§7.6.1 SETUP with expedited data',
    SETUP,
    `${ID} 0102 0007 02 00 0000 0304 0000 8016  ${HOPS} 00 abcd`,
    { ...flow, id, target: 0, services: [], hops, expedited: bytes('abcd') },
  ],
  notice('accept', '', null),
  notice('refuse', '01 0007', 'gateway-access', { policy: 7 }),
  notice('refuse', '02 0007', 'source-destination', { policy: 7 }),
  notice('refuse', '03 0007', 'user-class', { policy: 7 }),
  notice('refuse', '04 0007', 'time-of-day', { policy: 7 }),
  notice('refuse', '05 03 0102', 'gateway-down', { gateway }),
  notice('refuse', '06 03 0102 0007', 'gateway-unreachable', { gateway, policy: 7 }),
  notice('refuse', '07 0102 0002', 'component-unreachable', { domain: 0x102, component: 2 }),
  notice('refuse', '08', 'no-resources'),
  notice('refuse', '09', 'target-unreachable'),
  notice('refuse', '0a', 'no-such-path'),
  notice('teardown', '01 03 0102', 'gateway-down', { gateway }),
  notice('teardown', '02 03 0102 0007', 'gateway-unreachable', { gateway, policy: 7 }),
  notice('teardown', '03 0102 0002', 'component-unreachable', { domain: 0x102, component: 2 }),
  notice('teardown', '04', 'lifetime-over'),
  notice('teardown', '05', 'preempted'),
  notice('teardown', '06', 'cannot-repair'),
  notice('error', '01', 'path-active'),
  notice('error', '02', 'domain-absent'),
  notice('error', '03 0007', 'unknown-policy', { policy: 7 }),
  notice('error', '04 03 0102', 'unknown-gateway', { gateway }),
  notice('error', '05', 'unknown-path'),
];

test.each(SAMPLES)('%s has the bytes of the RFC', (_name, layout, hex, value) => {
  expect(encode(layout, value)).toEqual(bytes(hex));
  expect(decode(layout, bytes(hex))).toEqual(value);
});

test('a damaged message is refused, or is read as something that survives a round trip', async () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(3), fc.nat(255))), {
    minLength: 1,
    maxLength: 3,
  });
  let read = 0;
  await fc.assert(
    fc.property(fc.constantFrom(...SAMPLES), edits, fc.nat(1), ([, layout, hex], changes, cut) => {
      const message = bytes(hex);
      for (const [at, byte] of changes) message[at % message.length] = byte;
      let value;
      try {
        value = decode(layout, message.subarray(0, message.length - cut));
      } catch (error) {
        if (error instanceof MalformedMessage) return;
        throw error;
      }
      read++;
      const known = (one) => ({
        ...one,
        policies: one.policies?.map((policy) => ({ ...policy, unrecognized: undefined })),
      });
      expect(known(decode(layout, encode(layout, value)))).toEqual(known(value));
    }),
    { numRuns: 1500 },
  );
  expect(read).toBeGreaterThan(300);
});

test.each([
  ['a policy without virtual gateways', CONFIGURATION, '0001 0000 0001 0000 0007 0000', /names no virtual/],
  ['a gateway without flags', DYNAMIC, '0001 0000 0000 0001 0000 0001 0001 0009 01 00 0000', /neither entry/],
  ['a request for nothing', INFORMATION_REQUEST, '0001 0064 0000 00 00', /no type/],
  [
    'two preferences',
    ROUTE_REQUEST,
    '0001 0064 0001 0000 0000 0000 0004 0004 0100 0000 0001 0002 03 00',
    /two pref/,
  ],
  ['a route without a direction', ROUTE_RESPONSE, `0001 02 00 ${HOPS}`, /no direction/],
  ['a loop', SETUP, `${ID} 0102 0000 0000 0000 0304 0000 0016 ${HOPS} ${HOPS}`, /twice/],
  ['no hops', SETUP, `${ID} 0102 0000 0000 0000 0304 0000 0016`, /empty/],
  ['a pointer into the header', SETUP, `${ID} 0102 0000 0000 0000 0304 0000 0002 ${HOPS}`, /cut short/],
  ['bytes left over', UP_DOWN, '0002 0102 0003 05 01 00', /follow/],
])('%s is malformed', (_name, layout, hex, fault) => {
  expect(() => decode(layout, bytes(hex))).toThrow(fault);
});

test('unknown attributes and reasons are skipped', () => {
  const { policies } = decode(
    CONFIGURATION,
    bytes('0001 0000 0001 0000 0007 0002 0063 0001 ff 0001 0002 0000'),
  );
  expect(policies).toEqual([{ id: 7, groups: [], unrecognized: 99 }]);
  expect(decode(noticeLayout(PCP.accept), bytes(`${ID} 01 abcd`)).reason).toEqual({ name: 'other' });
});

describe('§2.4 CMTP', () => {
  const start = {
    protocol: 3,
    type: 2,
    source: id.originator,
    transaction: 0x0a0b0c0d,
    timestamp: 0x11223344,
  };
  const fields = {
    ...start,
    kind: KIND.datagram,
    origin: { domain: 9, entity: 1 },
    error: 0,
    information: 0,
    body: bytes('abcd'),
  };
  const hmac = (hex) =>
    createHmac('sha256', 'KEY1')
      .update(bytes(hex.replace('*', '00'.repeat(32))))
      .digest('hex');

  test.each([
    [{}, '01 00 32 02 0102 0003 0a0b0c0d 11223344 0036 0000 * abcd'],
    [{ kind: KIND.ack }, '01 01 32 02 0102 0003 0a0b0c0d 11223344 003a 0000 0009 0001 abcd *'],
    [
      { kind: KIND.nak, error: 4, information: 2, body: bytes('') },
      '01 02 32 02 0102 0003 0a0b0c0d 11223344 0038 04 02 0009 0001 *',
    ],
  ])('%o has the bytes of the RFC', (more, hex) => {
    expect(sealMessage({ ...fields, ...more }, keyOf(1)).bytes).toEqual(bytes(hex.replace('*', hmac(hex))));
  });

  test('without a key, the value is a CRC-32', () => {
    expect(sealMessage(fields, CHECKSUM_ONLY).bytes).toEqual(
      bytes('01 00 32 01 0102 0003 0a0b0c0d 11223344 001a 0000 9bec9281 abcd'),
    );
  });

  test('what is sealed passes, and with a bit changed does not', () => {
    const entity = fc.record({ domain: fc.nat(0xffff), entity: fc.nat(0xffff) });
    const word = fc.nat(0xffff_ffff);
    const message = fc.record({
      kind: fc.nat(2),
      protocol: fc.nat(3),
      type: fc.nat(15),
      source: entity,
      transaction: word,
      timestamp: word,
      body: fc.uint8Array(),
    });
    return fc.assert(
      fc.property(message, fc.constantFrom(keyOf(1), CHECKSUM_ONLY), fc.nat(), (given, key, bit) => {
        const sealed = sealMessage({ ...fields, ...given, origin: given.source }, key);
        const check = () =>
          validate(sealed.bytes, { keyOf: () => key, scheme: key.scheme, seconds: given.timestamp });
        expect(check()).toEqual({ message: expect.objectContaining(sealed) });
        sealed.bytes[4 + ((bit >> 3) % (sealed.bytes.length - 4))] ^= 1 << (bit & 7);
        expect(check().failure).toBe('wrong-integrity-value');
      }),
    );
  });
});

describe('§1.5.1 data', () => {
  const header = { contents: 4, id: { ...id, directions: 2 }, timestamp: 0x11223344 };

  test('has the bytes of the RFC', () => {
    expect(Uint8Array.from(encodeData(header, bytes('abcd')))).toEqual(
      bytes('01 04 0012 0102 0003 80000005 11223344 abcd'),
    );
  });

  test.each([
    ['version', '02 04 0010 0102 0003 80000005 11223344'],
    ['length', '01 04 0011 0102 0003 80000005 11223344'],
    ['lack of a direction', '01 04 0010 0102 0003 00000005 11223344'],
    ['two directions', '01 04 0010 0102 0003 c0000005 11223344'],
    ['short header', '01 04 0004'],
  ])('is refused for its %s', (_name, hex) => expect(decodeData(bytes(hex))).toBeUndefined());

  test('survives a round trip', () => {
    const originator = fc.record({ domain: fc.nat(0xffff), entity: fc.nat(0xffff) });
    const path = fc.record({ originator, directions: fc.constantFrom(1, 2), local: fc.nat(2 ** 30 - 1) });
    const any = fc.record({ contents: fc.nat(255), id: path, timestamp: fc.nat(0xffff_ffff) });
    return fc.assert(
      fc.property(any, fc.uint8Array(), fc.constantFrom(undefined, keyOf(1)), (given, payload, key) => {
        expect(decodeData(encodeData(given, payload, key))).toEqual(given);
      }),
    );
  });
});
