import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { attribute, bytes, encodeAttributes, ip } from '../../../test/support/attributes.ts';
import {
  announcement,
  message,
  mpReach,
  mpUnreach,
  nlri,
  UPDATE,
  update,
} from '../../../test/support/messages.ts';
import { viewOf } from '../../net/bytes.ts';
import { IPV4_UNICAST, IPV6_UNICAST } from '../../net/family.ts';
import { NotificationError } from '../notification.ts';
import { loopIn } from '../routes/import.ts';
import {
  anyAttributes,
  BASIC,
  profile,
  relay,
  relayed,
  ROUTER,
  scan,
  sender,
  setOf,
} from './update.fixture.ts';

const PREFIX = nlri('10.0.0.0/8');
const REACH = mpReach(6, ip('2001:db8::1'), nlri('2001:db8::/32'));
const EXTERNAL = sender({ external: true, peerAsn: 64_500 });
const OLD = sender({ fourOctetAs: false });

/** A good announcement, with `extra` last and in place of the attribute of its type. */
function carrying(extra, from = sender()) {
  const replaced = { 1: 'origin', 2: 'asPath', 3: 'nextHop', 5: 'localPref' }[bytes(extra)[1]] ?? 'med';
  const basic = encodeAttributes({ ...BASIC, [replaced]: undefined }, from.fourOctetAs ? 4 : 2);
  return update({ attributes: [basic, extra], announced: PREFIX });
}

function resetBy(sent, from) {
  try {
    scan(sent, from);
    return undefined;
  } catch (error) {
    if (error instanceof NotificationError) return error;
    throw error;
  }
}

describe('treat-as-withdraw (RFC 7606 §3, §4, §7; RFC 7607; RFC 8092 §6)', () => {
  test.for([
    ['40 01 02 0000', 'ORIGIN has length 2'],
    ['40 01 00', 'ORIGIN has length 0'],
    ['40 01 01 03', 'ORIGIN has the undefined value 3'],
    ['c0 01 01 00', 'ORIGIN has the wrong flags'],
    ['00 01 01 00', 'ORIGIN has the wrong flags'],
    ['40 02 06 05 01 00000001', 'AS_PATH has a segment of unknown type 5'],
    ['40 02 06 00 01 00000001', 'AS_PATH has a segment of unknown type 0'],
    ['40 02 06 02 02 00000001', 'AS_PATH has a segment that runs past its end'],
    ['40 02 07 02 01 00000001 02', 'AS_PATH ends inside a segment header'],
    ['40 02 02 02 00', 'AS_PATH has an empty segment'],
    ['40 02 0a 02 02 00000001 00000000', 'AS_PATH holds AS 0'],
    ['40 03 05 c000020100', 'NEXT_HOP has length 5'],
    ['80 04 03 000001', 'MULTI_EXIT_DISC has length 3'],
    ['c0 04 04 00000001', 'MULTI_EXIT_DISC has the wrong flags'],
    ['40 05 02 0064', 'LOCAL_PREF has length 2'],
    ['80 06 00', 'ATOMIC_AGGREGATE has the wrong flags'],
    ['40 07 08 00000001 c0000201', 'AGGREGATOR has the wrong flags'],
    ['c0 08 00', 'COMMUNITIES has length 0'],
    ['c0 08 05 0000000000', 'COMMUNITIES has length 5'],
    ['80 09 03 000001', 'ORIGINATOR_ID has length 3'],
    ['80 0a 00', 'CLUSTER_LIST has length 0'],
    ['80 0a 06 000000010000', 'CLUSTER_LIST has length 6'],
    ['c0 10 04 00020001', 'EXTENDED COMMUNITIES has length 4'],
    ['c0 19 08 0002000100000001', 'IPv6 EXTENDED COMMUNITIES has length 8'],
    ['c0 20 08 0000000100000001', 'LARGE_COMMUNITY has length 8'],
    ['c0 08 08 00010001', 'COMMUNITIES runs past the end of the attributes'],
    ['d0 08 00', 'COMMUNITIES runs past the end of the attributes'],
    ['c0', 'the last attribute runs past the end of the attributes'],
  ])('%s: %s', ([extra, reason]) => {
    const { withdrawFault, announced } = scan(carrying(extra));
    expect([withdrawFault.reason, announced.family]).toEqual([reason, IPV4_UNICAST]);
  });

  test.for([
    ['origin', 'ORIGIN'],
    ['asPath', 'AS_PATH'],
    ['nextHop', 'NEXT_HOP'],
  ])('without %s', ([key, name]) => {
    const sent = announcement(['10.0.0.0/8'], { ...BASIC, [key]: undefined });
    expect(scan(sent).withdrawFault.reason).toBe(`${name} is missing`);
  });

  test('a confederation segment from an external peer (RFC 5065 §5)', () => {
    expect(scan(carrying('40 02 06 03 01 00000001'), EXTERNAL).withdrawFault.reason).toMatch(/confederation/);
  });

  test('a fault before MP_REACH_NLRI still lets its routes be found', () => {
    const { withdrawFault, reachable } = scan(update({ attributes: ['40 01 01 07 40 02 00', REACH] }));
    expect([withdrawFault.reason, reachable.family]).toEqual([
      expect.stringMatching(/^ORIGIN/),
      IPV6_UNICAST,
    ]);
  });
});

describe('attribute discard', () => {
  test.for([
    ['ATOMIC_AGGREGATE with a value', '40 06 01 00', sender()],
    ['a two-octet AGGREGATOR from a new speaker', 'c0 07 06 0001 c0000201', sender()],
    ['a four-octet AGGREGATOR from an old speaker', 'c0 07 08 00000001 c0000201', OLD],
    ['AGGREGATOR with AS 0', 'c0 07 08 00000000 c0000201', sender()],
    ['AS4_PATH from a new speaker', 'c0 11 06 02 01 00010000', sender()],
    ['AS4_AGGREGATOR from a new speaker', 'c0 12 08 00010000 c0000201', sender()],
    ['an empty AS4_PATH', 'c0 11 00', OLD],
    ['AS4_PATH cut short', 'c0 11 06 02 02 00010000', OLD],
    ['AS4_PATH with AS 0', 'c0 11 06 02 01 00000000', OLD],
    ['AS4_PATH with the wrong flags', '80 11 06 02 01 00010000', OLD],
    ['a short AS4_AGGREGATOR', 'c0 12 06 0001 c0000201', OLD],
  ])('%s is reported, and the route stays', ([, extra, from]) => {
    expect(relayed(carrying(extra, from), from)).toEqual(relayed(carrying('', from), from));
    expect(scan(carrying(extra, from), from).ignored).toMatch(/discarded/);
  });

  test.for(['40 05 04 000000c8', '40 05 01 00', '80 09 04 0a000001', '80 0a 03 000000'])(
    '%s from an external peer is dropped unread',
    (extra) => expect(relayed(carrying(extra), EXTERNAL)).toEqual(BASIC),
  );

  test('of two attributes of a type the first counts, even if the second is malformed', () => {
    expect(relayed(carrying('80 04 04 00000007  80 04 01 09')).med).toBe(7);
  });

  test('NEXT_HOP beside MP_REACH_NLRI alone is ignored, whatever it holds (RFC 4760 §3)', () => {
    expect(
      scan(update({ attributes: [REACH, '40 01 01 00  40 02 00  40 03 01 00'] })).withdrawFault,
    ).toBeUndefined();
  });
});

describe('session reset', () => {
  const basic = encodeAttributes(BASIC);
  test.for([
    ['a withdrawn length past the end', message(UPDATE, '0003 0000'), 1],
    ['no room for the attribute length', message(UPDATE, '0002 080a'), 1],
    ['an attribute length past the end', message(UPDATE, '0000 0001'), 1],
    ['MP_REACH_NLRI twice', update({ attributes: [REACH, basic, REACH] }), 1],
    ['MP_UNREACH_NLRI twice', update({ attributes: [mpUnreach(6, ''), mpUnreach(6, '')] }), 1],
    ['an unknown well-known attribute', carrying('40 63 00'), 2],
    ['a transitive MP_UNREACH_NLRI', update({ attributes: 'c0 0f 03 000201' }), 4],
    ['a bad attribute and nothing announced', update({ attributes: '40 01 01 09', withdrawn: PREFIX }), 6],
    ['a short MP_REACH_NLRI', update({ attributes: '80 0e 04 00020100' }), 9],
    ['a short MP_UNREACH_NLRI', update({ attributes: '80 0f 02 0002' }), 9],
    ['MP_REACH_NLRI past the attributes', update({ attributes: REACH.subarray(0, -1) }), 9],
    ['an IPv4 next hop for IPv6', update({ attributes: mpReach(6, 'c0000201', '00') }), 9],
    [
      'an IPv6 next hop for IPv4, not negotiated',
      update({ attributes: mpReach(4, ip('2001:db8::1'), '00') }),
      9,
    ],
    ['an IPv6 prefix of 129 bits', update({ attributes: mpUnreach(6, [129, '20'.repeat(17)]) }), 9],
    ['an IPv4 prefix of 33 bits', update({ attributes: basic, announced: '21 0a00000000' }), 10],
    ['a prefix cut short', update({ attributes: basic, announced: '18 0a00' }), 10],
    ['a withdrawn prefix cut short', update({ withdrawn: '18 0a00' }), 10],
    ['a mild fault and a grave one', carrying('40 01 01 09  40 63 00'), 2],
  ])('%s', ([, sent, subcode]) => expect(resetBy(sent)).toMatchObject({ code: 3, subcode }));

  test('a path identifier without a prefix', () => {
    expect(resetBy(update({ withdrawn: '00000001' }), sender({ addPathReceive: true })).subcode).toBe(10);
  });

  test('the data is the attribute, and outlives the receive buffer', () => {
    const sent = carrying('40 63 02 abcd');
    const { data } = resetBy(sent);
    sent.fill(0);
    expect(bytes(data)).toEqual(bytes('40 63 02 abcd'));
  });
});

test.for([
  ['0000 0000', IPV4_UNICAST],
  ['0000 0006 80 0f 03 000201', IPV6_UNICAST],
  ['0000 0007 90 0f 0003 000201', IPV6_UNICAST],
  ['0000 0006 80 0f 03 001946', undefined],
  ['0000 0007 80 0f 04 000201 00', undefined],
  ['0001 00 0006 80 0f 03 000201', undefined],
  ['0001 00 0000', undefined],
  ['0000 0004 40 01 01 00', undefined],
])('End-of-RIB (RFC 4724 §2): %s', ([body, family]) =>
  expect(scan(message(UPDATE, body)).endOfRib).toBe(family),
);

test('one message may fill all four fields of prefixes (RFC 7606 §5.1)', () => {
  const attributes = [encodeAttributes(BASIC), mpUnreach(6, '00'), REACH];
  const { withdrawn, announced, unreachable, reachable } = scan(
    update({ withdrawn: '00', attributes, announced: PREFIX }),
  );
  expect(
    [withdrawn, announced, unreachable, reachable].map((run) => [run.family.afi, run.end - run.start]),
  ).toEqual([
    [1, 1],
    [1, 2],
    [2, 1],
    [2, 5],
  ]);
});

test('routes of a family that was not negotiated are ignored', () => {
  const from = sender({ families: [sender().families[0], undefined] });
  const { reachable, ignored } = scan(update({ attributes: [REACH, encodeAttributes(BASIC)] }), from);
  expect([reachable.family, ignored]).toEqual([undefined, expect.stringMatching(/ipv6-unicast/)]);
});

describe('no input throws anything but NotificationError, and what is accepted leaves well-formed', () => {
  const session = fc.record({ external: fc.boolean(), fourOctetAs: fc.boolean() });
  const damaged = fc
    .tuple(anyAttributes, fc.boolean(), fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 }))
    .map(([attributes, ipv6, edits]) => {
      const sent = ipv6
        ? announcement(['2001:db8::/32'], { ...attributes, nextHop: '2001:db8::1' })
        : announcement(['10.0.0.0/8'], attributes);
      for (const [at, byte] of edits)
        sent[19 + (at % Math.min(at % 2 ? 60 : Infinity, sent.length - 19))] = byte;
      return sent;
    });
  const odd = fc.tuple(
    fc.constantFrom(0x80, 0xc0, 0xe0, 0xd0, 0xcf),
    fc.nat(36),
    fc.uint8Array({ maxLength: 24 }),
  );
  const assembled = fc
    .array(odd, { maxLength: 3 })
    .map((all) => carrying(all.map((parts) => attribute(...parts))));
  const noise = fc.uint8Array({ minLength: 3 }).map((body) => message(UPDATE, 0, body));

  test.for(Object.entries({ damaged, assembled, noise }))('%s', ([, messages]) => {
    const property = fc.property(messages, session, session, (sent, source, target) => {
      const from = sender(source);
      const set = resetBy(sent, from) ? undefined : setOf(sent, from);
      if (!set) return;
      const family = scan(sent, from).reachable.family ?? IPV4_UNICAST;
      loopIn(viewOf(set), 0, set.length, ROUTER);
      const heard = scan(relay(sent, from, profile({ ...target, family })), sender(target));
      expect([heard.withdrawFault, heard.ignored]).toEqual([undefined, undefined]);
    });
    return fc.assert(property, { numRuns: 1000 });
  });
});
