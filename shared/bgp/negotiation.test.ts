import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { IPV4_UNICAST } from '../net/family.ts';
import { negotiate, offer } from './negotiation.ts';
import { decodeOpen, encodeOpen } from './open.ts';
import { decodeRouteRefresh } from './route-refresh.ts';
import { faultOf, hex, LOCAL, message, open, RESTART, RESTART_N, settingsOf } from './session.fixture.ts';

function settle(theirs, written) {
  const settings = settingsOf(written);
  return negotiate(offer(LOCAL, settings, false), decodeOpen(theirs.subarray(19)), settings);
}
const ipv4 = (capabilities, written) => settle(open({ capabilities }), written).families[0];
const HEAD = '04 fde8 005a 0a090909';

test('our OPEN, byte for byte', () => {
  const settings = settingsOf({
    addPath: { send: 'all', receive: false },
    gracefulRestart: { longLivedStaleTime: 3600 },
  });
  const capabilities = [
    '0104 0001 00 01 0104 0002 00 01',
    '0200',
    '0506 0001 0001 0002',
    '0600',
    '400a c078 0001 01 80 0002 01 80',
    '4104 00061a80',
    '4508 0001 01 02 0002 01 02',
    '4600',
    '470e 0001 01 80 000e10 0002 01 80 000e10',
  ].join('');
  const ours = encodeOpen(offer({ ...LOCAL, asn: 400_000 }, settings, true));
  expect(Buffer.from(ours)).toEqual(open({ asn: 23_456, id: '0a000001', capabilities }));
});

test.for([
  ['version 3', open({ version: 3 }), '2/1 0004'],
  ['another AS', open({ asn: 64_999 }), '2/2'],
  ['another AS in the capability', open({ capabilities: '4104 00061a80' }), '2/2'],
  ['AS 0 beside a good capability', open({ asn: 0, capabilities: '4104 0000fde8' }), '2/2'],
  ['identifier 0', open({ id: '00000000' }), '2/3'],
  ['our own identifier', open({ id: '0a000001' }), '2/3'],
  ['an authentication parameter', message(1, `${HEAD} 03 01 01 00`), '2/4'],
  ['hold time 1', open({ hold: 1 }), '2/6'],
  ['hold time 2', open({ hold: 2 }), '2/6'],
  ['no family in common', open({ capabilities: '0104 0019 00 46' }), '2/7 010400010001010400020001'],
  ['a short capability', open({ capabilities: '4102 fde8' }), '2/0'],
  ['a capability past its parameter', open({ capabilities: '6305 00' }), '2/0'],
  ['a parameter past the message', message(1, `${HEAD} 02 02 05`), '2/0'],
  ['bytes after the parameters', message(1, `${HEAD} 00 00`), '2/0'],
  ['cut-off extended parameters', message(1, `${HEAD} ff ff 00`), '2/0'],
])('an OPEN with %s is refused', ([, theirs, fault]) => {
  expect(faultOf(() => settle(theirs))).toBe(fault);
});

test('an external peer may have any other AS, and our identifier', () => {
  const external = { asn: 'external' };
  expect(settle(open({ asn: 23_456, id: '0a000001', capabilities: '4104 fa56ea00' }), external).peerAsn).toBe(
    4_200_000_000,
  );
  expect(faultOf(() => settle(open(), external))).toBe('2/2');
  expect(faultOf(() => settle(open({ asn: 23_456 }), external))).toBe('2/2');
});

test('a peer without capabilities gets plain BGP-4', () => {
  expect(settle(open({ hold: 30 }))).toMatchObject({
    holdTime: 30,
    fourOctetAs: false,
    maxSendBytes: 4096,
    routeRefresh: false,
    gracefulRestart: null,
    families: [{ family: IPV4_UNICAST, addPathSend: false, extendedNextHopSend: false, restartTime: 0 }],
  });
});

test('extended parameters are read, and unknown capabilities skipped', () => {
  const theirs = message(1, `${HEAD} 01 ff 0011 02 0003 630100 02 0008 0104 0002 00 01 0600`);
  expect(settle(theirs)).toMatchObject({
    maxSendBytes: 65_535,
    families: [{ family: { name: 'ipv6-unicast' } }],
  });
  expect(settle(theirs, { extendedMessages: false })).toMatchObject({
    maxSendBytes: 4096,
    maxReceiveBytes: 4096,
  });
});

test.for([
  ['01', true, false],
  ['02', false, true],
  ['03', true, true],
  ['07', false, false],
])('ADD-PATH mode %s', ([mode, addPathSend, addPathReceive]) => {
  expect(ipv4(`4504 0001 01 ${mode}`, { addPath: { send: 'all', receive: true } })).toMatchObject({
    addPathSend,
    addPathReceive,
  });
});

test('graceful restart takes the last instance, and long-lived needs it', () => {
  const longLived = '4707 0001 01 80 ffffff';
  const granting = { gracefulRestart: { longLivedStaleTime: 600 } };
  expect(ipv4(`${RESTART} 4006 8005 0001 01 00`)).toMatchObject({
    restartTime: 5,
    forwardingPreserved: false,
  });
  expect(ipv4(RESTART + longLived, granting)).toMatchObject({ restartTime: 120, longLivedStaleTime: 600 });
  expect(ipv4(RESTART + longLived)).toMatchObject({ longLivedStaleTime: 0, longLivedCapable: true });
  expect(ipv4(longLived, granting)).toMatchObject({ longLivedStaleTime: 0, longLivedCapable: false });
  expect(settle(open({ capabilities: RESTART_N })).gracefulRestart).toEqual({
    peerRestarting: false,
    notification: true,
  });
  expect(settle(open({ capabilities: RESTART }), { gracefulRestart: false }).gracefulRestart).toBeNull();
});

test('every OPEN survives encoding, in either parameter format', () => {
  const family = { afi: fc.nat(0xffff), safi: fc.nat(0xff) };
  const list = (fields) =>
    fc.array(fc.record({ ...family, ...fields }), { minLength: 1, maxLength: 30, size: 'max' });
  const capabilities = fc.record(
    {
      multiprotocol: list({}),
      routeRefresh: fc.constant(true),
      extendedNextHop: list({ nextHopAfi: fc.nat(0xffff) }),
      gracefulRestart: fc.record({
        restarting: fc.boolean(),
        notification: fc.boolean(),
        restartTime: fc.nat(4095),
        families: list({ forwardingPreserved: fc.boolean() }),
      }),
      fourOctetAs: fc.integer({ min: 0, max: 0xffff_ffff }),
      addPath: list({ send: fc.constant(true), receive: fc.boolean() }),
      longLivedGracefulRestart: list({ forwardingPreserved: fc.boolean(), staleTime: fc.nat(0xff_ffff) }),
      hostname: fc.string({ minLength: 1 }),
    },
    { requiredKeys: [] },
  );
  const opens = fc.record({
    myAs: fc.nat(0xffff),
    holdTime: fc.nat(0xffff),
    id: fc.integer({ min: 0, max: 0xffff_ffff }),
    capabilities,
  });
  return fc.assert(
    fc.property(opens, (each) => {
      expect(decodeOpen(encodeOpen(each).subarray(19))).toEqual(each);
    }),
  );
});

test('a damaged OPEN is accepted or gets an OPEN error, and nothing else', () => {
  const settings = settingsOf({
    addPath: { send: 'all', receive: true },
    gracefulRestart: { longLivedStaleTime: 9 },
  });
  const ours = offer(LOCAL, settings, false);
  const good = encodeOpen({ ...ours, id: 7 }).subarray(19);
  const damage = fc.array(fc.tuple(fc.nat(good.length - 1), fc.nat(255)), { maxLength: 4 });
  return fc.assert(
    fc.property(damage, (changes) => {
      const body = good.slice();
      for (const [at, byte] of changes) body[at] = byte;
      expect(faultOf(() => negotiate(ours, decodeOpen(body), settings)) ?? '2/').toMatch(/^2\//);
    }),
    { numRuns: 2000 },
  );
});

test('ROUTE-REFRESH, with and without the enhanced capability', () => {
  const [plain, enhanced] = [settle(open()), settle(open({ capabilities: '4600' }))];
  expect(decodeRouteRefresh(hex('0001 02 01'), enhanced)).toEqual({ family: IPV4_UNICAST, subtype: 2 });
  expect(decodeRouteRefresh(hex('0001 02 01'), plain)).toEqual({ family: IPV4_UNICAST, subtype: 0 });
  expect(decodeRouteRefresh(hex('0001 03 01 00'), enhanced)).toHaveProperty('ignored');
  expect(decodeRouteRefresh(hex('0002 00 01'), enhanced)).toHaveProperty('ignored');
  expect(faultOf(() => decodeRouteRefresh(hex('0001 01 01 00'), enhanced))).toBe(
    `7/1 ${message(5, '0001 01 01 00').toString('hex')}`,
  );
  expect(faultOf(() => decodeRouteRefresh(hex('0001'), plain))).toBe('1/2 0015');
});
