import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { bytes } from '../../../test/support/attributes.ts';
import { announcement, message, nlri, UPDATE } from '../../../test/support/messages.ts';
import { IPV4_UNICAST, IPV6_UNICAST } from '../../net/family.ts';
import { encodeEndOfRib, roomForPrefix } from './update-writer.ts';
import { advertisementOf, anyPrefix, BASIC, profile, read, sender, setOf, write } from './update.fixture.ts';

function advertisement(to, nextHop, padding) {
  const other = padding ? [{ flags: 0xe0, type: 99, value: '5a'.repeat(padding) }] : [];
  const prefix = to.family === IPV4_UNICAST ? '0.0.0.0/0' : '::/0';
  const from = sender({ external: true, extendedNextHopReceive: true });
  return advertisementOf(setOf(announcement([prefix], { ...BASIC, nextHop, other }), from), to);
}

const roomIn = (view, to) => roomForPrefix(view, 0, view.byteLength, to);

test('the layout is that of RFC 4271 §4.3 and RFC 4760, with MP_REACH_NLRI first', () => {
  const [ipv4, ipv6] = [profile(), profile({ family: IPV6_UNICAST, addPath: true })];
  const [origin, path, preference] = ['40 01 01 00', '40 02 06 02 01 0000fbf4', '40 05 04 00000064'];
  const reach = '90 0e 001e 0002 01 10 20010db8000000000000000000000001 00 00000000 20 20010db8';
  expect([
    ...write(['10.128.0.0/9', '0.0.0.0/0'], advertisement(ipv4, '192.0.2.1'), ipv4),
    ...write(['10.1.2.3/32'], undefined, ipv4),
    ...write(['2001:db8::/32'], advertisement(ipv6, '2001:db8::1'), ipv6),
    ...write(['::/0'], undefined, ipv6),
    bytes(encodeEndOfRib(IPV4_UNICAST)),
    bytes(encodeEndOfRib(IPV6_UNICAST)),
  ]).toEqual([
    message(UPDATE, '0000 001b', origin, path, '40 03 04 c0000201', preference, '09 0a80 00'),
    message(UPDATE, '0005 20 0a010203 0000'),
    message(UPDATE, '0000 0036', reach, origin, path, preference),
    message(UPDATE, '0000 000c 90 0f 0008 0002 01 00000000 00'),
    message(UPDATE, '0000 0000'),
    message(UPDATE, '0000 0006 80 0f 03 0002 01'),
  ]);
});

describe.for([
  ['IPv4', IPV4_UNICAST, '192.0.2.1'],
  ['IPv4 with an IPv6 next hop', IPV4_UNICAST, '2001:db8::1'],
  ['IPv6', IPV6_UNICAST, '2001:db8::1'],
])('%s', ([, family, nextHop]) => {
  const framing = fc
    .record({ addPath: fc.boolean(), maxMessageBytes: fc.constantFrom(4096, 65_535) })
    .map((settings) => profile({ family, ...settings }));
  /** An advertisement that leaves so many bytes for prefixes. */
  const leaving = (room, to) =>
    advertisement(to, nextHop, 256 + roomIn(advertisement(to, nextHop, 256), to) - room);

  test('every prefix comes out once, in messages that are full and within the limit', () => {
    const few = fc.array(anyPrefix(family), { minLength: 1, maxLength: 30 });
    const room = fc.option(fc.integer({ min: family.maxKeyBytes, max: 3000 }));
    const property = fc.property(framing, few, room, (to, pattern, left) => {
      const prefixes = Array.from(
        { length: Math.min(left ?? 1500, 1500) },
        (_, n) => pattern[n % pattern.length],
      );
      const messages = write(prefixes, left && leaving(left, to), to);
      const heard = messages.flatMap((each) => read(each, to));
      expect(heard.map(({ key }) => key)).toEqual(
        prefixes.map((key, n) => (to.addPath ? `${key}#${n}` : key)),
      );
      expect(new Set(heard.map(({ attributes }) => attributes?.nextHop))).toEqual(
        new Set([left ? nextHop : undefined]),
      );
      const spare = messages.map(({ length }) => to.maxMessageBytes - length);
      expect(Math.min(...spare)).toBeGreaterThanOrEqual(0);
      expect(Math.max(0, ...spare.slice(0, -1))).toBeLessThan(family.maxKeyBytes + (to.addPath ? 4 : 0));
    });
    return fc.assert(property, { numRuns: 20 });
  });

  test('a prefix that takes all the room fills a message to the last byte', () => {
    const property = fc.property(framing, anyPrefix(family), (to, prefix) => {
      const messages = write([prefix, prefix], leaving(nlri(prefix).length, to), to);
      expect(messages.map(({ length }) => length)).toEqual([to.maxMessageBytes, to.maxMessageBytes]);
      expect(read(messages[0], to)).toMatchObject([
        { key: to.addPath ? `${prefix}#0` : prefix, attributes: { nextHop } },
      ]);
    });
    return fc.assert(property, { numRuns: 30 });
  });
});
