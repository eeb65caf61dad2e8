import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseAddress, parsePrefix } from '../../net/address.ts';
import { LITTLE_ENDIAN } from '../socket-options.ts';
import { KernelTable } from './kernel-table.ts';
import { decodeMessages, encodeMessage } from './message.ts';
import { decodeAddress, decodeLink, decodeRoute } from './rtnetlink.ts';

const hex = (text) => Uint8Array.from(Buffer.from(text.replaceAll(' ', ''), 'hex'));

describe.skipIf(!LITTLE_ENDIAN)('bytes laid out as in rtnetlink(7), on a little-endian host', () => {
  test('a link is up only with a carrier', () => {
    expect(decodeLink(hex('00000100 07000000 43100100 00000000'))).toEqual({ index: 7, up: true });
    expect(decodeLink(hex('00000100 07000000 03100000 00000000'))).toEqual({ index: 7, up: false });
  });

  test('an address on a point-to-point link', () => {
    expect(decodeAddress(hex('02200000 03000000 08000100 c0000202 08000200 c0000201'))).toEqual({
      link: 3,
      local: parseAddress('192.0.2.1'),
      network: parsePrefix('192.0.2.2/32'),
    });
  });

  test('a multipath route with a dead hop and an IPv6 gateway', () => {
    const head = '02180000 fcbc0001 00000000 08000f00 e8030000 08000100 c6336400 08000600 14000000';
    const dead = '10000100 02000000 08000500 c0000201';
    const across = '20000000 03000000 16001200 0a00 fe800000000000000000000000000001 0000';
    expect(decodeRoute(hex(`${head} 34000900 ${dead} ${across}`))).toEqual({
      prefix: parsePrefix('198.51.100.0/24'),
      table: 1000,
      protocol: 188,
      type: 'unicast',
      metric: 20,
      hops: [{ link: 3, gateway: parseAddress('fe80::1') }],
    });
  });

  test('a default blackhole is a route, and a local address is not', () => {
    expect(decodeRoute(hex('0a000000 fe030006 00000000'))).toMatchObject({
      prefix: parsePrefix('::/0'),
      type: 'blackhole',
    });
    expect(decodeRoute(hex('02200000 ff02fe02 00000000'))).toBeUndefined();
  });
});

test('messages survive a round trip', () => {
  const u16 = fc.nat(0xffff);
  const message = fc.record({ type: u16, flags: u16, sequence: fc.nat(), body: fc.uint8Array() });
  return fc.assert(
    fc.property(fc.array(message), (messages) => {
      expect(decodeMessages(Uint8Array.from(Buffer.concat(messages.map(encodeMessage))))).toEqual(messages);
    }),
  );
});

test('any bytes are decoded or refused with a RangeError', () =>
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 40, max: 12, size: 'max' }), (tail) => {
      const body = Uint8Array.of(...hex('02180000 fe030001 00000000'), ...tail);
      for (const decode of [decodeMessages, decodeAddress, decodeRoute]) {
        try {
          decode(body);
        } catch (error) {
          expect(error).toBeInstanceOf(RangeError);
        }
      }
    }),
  ));

test('notifications keep the lowest usable metric, or ask for a dump', () => {
  const change = fc.record({
    metric: fc.nat(2),
    link: fc.nat(2),
    action: fc.constantFrom('add', 'replace', 'delete'),
  });
  return fc.assert(
    fc.property(fc.array(change), (changes) => {
      const prefix = parsePrefix('192.0.2.0/24');
      const table = new KernelTable(
        [0, 1, 2].map((index) => ({ index, up: index > 0 })),
        [],
      );
      const links = [];
      for (const { metric, link, action } of changes) {
        const route = {
          prefix,
          table: 254,
          protocol: 3,
          type: 'unicast',
          metric,
          hops: [{ link, gateway: null }],
        };
        const plain = (links[metric] ?? link) === link || action === 'replace';
        expect(table.apply({ route, action })).toBe(plain);
        if (plain) links[metric] = action === 'delete' ? undefined : link;
        expect(table.route(prefix)?.metric ?? -1).toBe(links.findIndex((each) => each > 0));
      }
    }),
  );
});
