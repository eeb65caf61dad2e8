import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseAddress } from '../../net/address.ts';
import * as ip from '../../net/ip.ts';
import { bytes, datagram, FIVE, keyOf, LINE, settled } from '../network.fixture.ts';
import { Classifier } from './classifier.ts';
import { DATA_PROTOCOL, encodeData } from './codec.ts';
import { ForwardingTable } from './table.ts';

const source = (policy) => ({ 1: { sourcePolicies: { name: 'all', ...policy } } });

/** Sets the path up, and returns how to give its target a data message. */
function target(settings) {
  const network = settled('1.1-2.1 2.1-4.1 5.1-4.1', settings);
  network.send();
  const { id } = network.at('4.1').control.paths.all()[0].setup;
  return (packet, { key, contents = 4, from = '2.1', to = '4.1', directions = 1 } = {}) => {
    network.inject(
      from,
      to,
      encodeData({ contents, id: { ...id, directions }, timestamp: 0 }, packet, key),
      DATA_PROTOCOL,
    );
    return [...network.drops, ...network.hosts.map(({ at }) => `${at} delivered`)].join();
  };
}

test('§1.5 packets of any size, and of IPv6, arrive whole', () => {
  const domains = {
    1: { prefixes: ['10.1.1.0/24', 'fd00:1::/64'] },
    4: { prefixes: ['10.4.1.0/24', 'fd00:4::/64'] },
  };
  const network = settled(LINE, { 1: { domains }, 4: { domains } });
  const six = ip.encodePacket(
    { source: parseAddress('fd00:1::2'), destination: parseAddress('fd00:4::2'), protocol: 17 },
    bytes('abcd'),
  );
  for (const packet of [
    datagram(1, 4, { size: 1500 }),
    datagram(1, 4, { size: 65_400 }),
    Uint8Array.from(six),
  ])
    expect(network.send(packet, '1.1')).toBe('1.1 2.1 3.1 4.1');
  expect(ip.payloadOf(network.wire[0].packet)[1]).toBe(41);
  expect([network.send(datagram(1, 4, { size: 65_401 })), network.drops]).toEqual([null, ['1.1 too-big']]);
});

test('§1.4 source policies and host sets get paths of their own', () => {
  const network = settled(FIVE, {
    1: { sourcePolicies: [{ name: 'tcp', protocol: 'tcp', exclude: 2 }, { name: 'rest' }] },
    2: { transitPolicies: { id: 1, traffic: { notFrom: '1/7' } } },
  });
  const ways = [{}, { protocol: 6 }, { set: 7 }].map((more) => network.send(datagram(1, 4, more)));
  expect(ways).toEqual(['1.1 2.1 4.1', '1.1 3.1 5.1 4.1', '1.1 3.2 5.1 4.1']);
});

test('§1.3.1 a proxy starts and ends paths for other domains', () => {
  const domains = { 5: { proxy: 1 }, 6: { proxy: 4 } };
  const network = settled('1.1-2.1 2.1-4.1', { 1: { domains }, 2: { domains }, 4: { domains } });
  expect([network.send(datagram(5, 6), '1.1'), network.send(datagram(6, 5), '4.1')]).toEqual([
    '1.1 2.1 4.1',
    '4.1 2.1 1.1',
  ]);
});

test.each([
  ['its transit policy', { 3: { transitPolicies: { id: 1, traffic: { from: 1 } } } }],
  ['its source policy', source({ bidirectional: false })],
])('§6.2 a path goes one way if %s says so, and answers go as plain IP', (_name, settings) => {
  const network = settled(LINE, settings);
  expect(network.send()).not.toBeNull();
  expect(network.paths('4.1')).toMatchObject([{ directions: 'forward' }]);
  expect([network.send(datagram(4, 1)), network.hosts.map(({ at }) => at), network.wire]).toEqual([
    null,
    ['4.1'],
    [],
  ]);
});

test('without a route a packet is rejected or forwarded, and the server is asked once a second', () => {
  const network = settled(LINE, source({ exclude: 4 }));
  network.send();
  expect([network.drops, ip.payloadOf(network.hosts[0].packet).subarray(0, 2)]).toEqual([
    ['1.1 no-path'],
    Uint8Array.of(3, 13),
  ]);
  network.send();
  expect([network.hosts.length, network.wire]).toEqual([1, []]);
  network.reload(1, source({ exclude: 3, otherwise: 'forward' })[1]);
  network.send();
  expect(network.hosts.map(({ at, packet }) => [at, ip.hopLimitOf(packet), ip.protocolOf(packet)])).toEqual([
    ['1.1', 64, 17],
  ]);
});

test('a path takes only well-formed packets for its destination, from the gateway before, in its directions', () => {
  const give = target(source({ bidirectional: false }));
  expect(give(datagram(1, 5))).toBe('4.1 wrong-domain');
  expect(give(datagram(4, 4))).toBe('4.1 wrong-domain');
  expect(give(datagram().subarray(0, 30))).toBe('4.1 bad-contents');
  expect(give(datagram(), { contents: 17 })).toBe('4.1 bad-contents');
  expect(give(datagram(), { contents: 38 })).toBe('4.1 bad-contents');
  expect(give(datagram(), { from: '5.1' })).toBe('4.1 unknown-path');
  expect(give(datagram(), { directions: 3 })).toBe('4.1 bad-header');
  expect(give(datagram(4, 1), { from: '4.1', to: '2.1', directions: 2 })).toBe('2.1 wrong-direction');
  expect(give(datagram())).toBe('4.1 delivered');
});

test("§1.6 authenticated data needs the originator's key, both ways", () => {
  const give = target(source({ authenticate: true }));
  const back = { from: '2.1', to: '1.1', directions: 2 };
  expect([undefined, keyOf(2), keyOf(1)].map((key) => give(datagram(), { key }))).toEqual([
    '4.1 not-authentic',
    '4.1 not-authentic',
    '4.1 delivered',
  ]);
  expect([undefined, keyOf(1)].map((key) => give(datagram(4, 1), { key, ...back }))).toEqual([
    '1.1 not-authentic',
    '1.1 delivered',
  ]);
});

test('an address is in the domain of its longest prefix', () => {
  const prefixes = fc.uniqueArray(
    fc.tuple(fc.nat(255), fc.nat(8)).map(([byte, length]) => [byte & (0xff00 >> length), length]),
    { selector: String },
  );
  return fc.assert(
    fc.property(prefixes, fc.nat(255), (given, byte) => {
      const domains = given.map(([first, length], id) => ({
        id,
        prefixes: [{ prefix: `${first}.0.0.0/${length}` }],
      }));
      const [longest] = given
        .filter(([first, length]) => (byte & (0xff00 >> length)) === first)
        .sort((a, b) => b[1] - a[1]);
      const classifier = new Classifier({ domains, sourcePolicies: [] });
      expect(classifier.locate(Uint8Array.of(byte, 1, 2, 3))?.domain ?? -1).toBe(given.indexOf(longest));
      expect(classifier.locate(new Uint8Array(16).fill(byte))).toBeUndefined();
    }),
  );
});

test('a flow takes the path that was last given to it', () => {
  const change = fc.tuple(
    fc.constantFrom('a', 'b', 'c'),
    fc.option(fc.record({ flow: fc.constantFrom('x', 'y', null) })),
  );
  return fc.assert(
    fc.property(fc.array(change, { size: 'medium' }), (changes) => {
      const [table, model] = [new ForwardingTable(), new Map()];
      for (const [name, entry] of changes) {
        table.set(name, entry);
        if (model.get(name) !== entry?.flow) model.delete(name);
        if (entry) model.set(name, entry.flow);
        for (const flow of ['x', 'y'])
          expect(table.pathOf(flow)).toBe([...model].findLast(([, own]) => own === flow)?.[0]);
      }
      expect(new Set(table.entries.keys())).toEqual(new Set(model.keys()));
    }),
  );
});
