import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import * as ip from '../net/ip.ts';
import { encodeHop } from './codec.ts';
import { along, bytes, datagram, Network } from './network.fixture.ts';
import { nextRouter } from './next-router.ts';

/** From router 1 to router 3. */
function arriving(start, payload = datagram(), rest = '00 00 02 00 8000fdeb 8000fdec') {
  const header = { source: bytes('0a010001'), destination: bytes('0a000d03'), protocol: 42 };
  return ip.encodePacket(header, bytes(`${start} 00000009 00000000 00000000 ${rest}`), payload);
}

const codes = (network) => network.notifications.map(({ header }) => header.notification);

test.each([
  [{ hops: [65003, 65004], strict: true }, [1, 3, 4]],
  [{ hops: ['10.0.13.3', '10.0.34.4'], strict: true }, [1, 3, 4]],
  [
    [65005, 65004],
    [1, 3, 5, 3, 4],
  ],
  [
    ['10.5.0.1', 65002],
    [1, 3, 5, 3, 1, 2, 4],
  ],
  [{ hops: [65001, 65003, 'loose', 65002, 'strict', 65004], strict: true }, [1, 3, 1, 2, 4]],
])('§5.2.8: %j leads through %j', (route, path) => {
  const network = along([route]);
  expect(network.send()).toEqual(path);
  expect(network.hosts.map(ip.payloadOf)).toEqual([ip.payloadOf(datagram())]);
  expect(ip.isWellFormed(network.hosts[0])).toBe(true);
});

test.each([
  [{ hops: [65003, 65002], strict: true }, 2],
  [[65003, 'strict', '10.4.0.1'], 2],
  [[65003, 65009], 1],
  [[65003, '192.0.2.1'], 1],
])('§5.2.8: %j fails with notification %i', (route, code) => {
  const network = along([route]);
  expect(network.send()).toEqual([1, 3]);
  expect(codes(network)).toEqual([code]);
});

test('§5.2.8.1: on a loose hop the first router chooses a prefix, and the others follow it', () => {
  const network = along([[65005, 65004]]);
  network.send();
  expect(network.wire[0].sdrp.header).toMatchObject({ prefix: 0x0a050000, prefixLength: 24, pointer: 0 });
  const header = {
    route: [encodeHop(65005)],
    pointer: 0,
    strict: false,
    prefix: 0x0a040000,
    prefixLength: 24,
  };
  expect(nextRouter({ ...header }, [65003], network.fib(3), false).join('.')).toBe('10.0.34.4');
  const aggregate = { ...network.fib(3), selected: () => ({ hops: [], domains: [] }) };
  expect(nextRouter(header, [65003], aggregate, false).join('.')).toBe('10.0.35.5');
  expect(header.prefix).toBe(0x0a050000);
});

test('§8: a domain may be advertised as an address', () => {
  const fib = new Network().fib(3);
  const selected = ({ address }) => (address.join('.') === '128.0.1.2' ? fib.domain(65005) : undefined);
  const header = { route: [encodeHop(258)], pointer: 0, strict: false };
  expect(nextRouter(header, [65003], { ...fib, selected }, true).join('.')).toBe('10.0.35.5');
});

test.each([
  [[65003, 65004], 17],
  [[65003, '10.0.34.4'], 17],
  [[65003, 65005], 42],
  [[65003, 65004, 65002], 42],
])('§5.2.8.2: %j leaves the optimising router as protocol %i', (hops, protocol) => {
  const network = along([hops], { 3: { lastHopOptimization: true } });
  network.send();
  expect(ip.protocolOf(network.wire[1].packet)).toBe(protocol);
  expect(network.hosts).toHaveLength(1);
});

test('§5.2.9: each router takes one from the hop count, which becomes the TTL', () => {
  const network = along([[65003, 65004]]);
  network.send();
  expect(network.wire.map(({ sdrp }) => sdrp.header.hopCount)).toEqual([63, 62]);
  expect(network.hosts).toEqual([datagram({ hopLimit: 61 })]);
});

test('§5.2.9: the last router needs a route to the destination', () => {
  const network = along([[65003]]);
  network.unknown.add('34');
  network.send();
  expect(codes(network)).toEqual([1]);
});

test('§6: a notification copies what the rules say, and quotes 64 bits for an exceeded hop count', () => {
  const network = new Network();
  for (const hopCount of ['00', '01']) {
    network.arrive(3, arriving(`3c ${hopCount} 01 01`));
    const header = bytes('28 ff 01 01 00000009 0a010001 00000000 00 04 02 02 8000fdeb 8000fdec');
    expect([...ip.payloadOf(network.wire[0].packet)]).toEqual([...header, ...datagram().subarray(0, 28)]);
  }
});

test.each([
  ['another version', '50 09 01 01', [6], 0],
  ['another route type', '30 09 03 01', [7], 0],
  ['a setup, which goes on without its probe bit', '34 09 02 01', [8], 1],
  ['another payload type', '30 09 01 02', [], 0],
  ['a control packet that fails', '20 01 01 01', [], 0],
])('§5.2: %s', (_, start, notifications, delivered) => {
  const network = new Network();
  network.arrive(3, arriving(start));
  expect([codes(network), network.hosts.length]).toEqual([notifications, delivered]);
});

test('§6: without a route to the originator, a notification goes back along the source route', () => {
  const network = along([{ hops: [65003, 'strict', 65005, 65009] }]);
  network.unknown.add('51');
  network.send();
  const [reversed, plain] = network.notifications.map(({ header }) => header);
  expect(reversed).toMatchObject({
    route: [65009, 65005, 'loose', 65003].map(encodeHop),
    pointer: 3,
    strict: false,
  });
  expect(plain.pointer).toBe(4);
  expect(network.route.reason).toBe('no-route');
});

test.each([
  [[{ origin: '10.1.0.0/24', action: 'reject' }], 0],
  [[{ through: 65004, action: 'reject' }], 0],
  [[{ protocol: 'udp', action: 'reject' }], 20],
  [[{ port: '50-60', action: 'reject' }], 28],
  [[{ port: 80, action: 'accept' }, { action: 'reject' }], 28],
  [[{ from: '10.9.0.0/16', port: 80, action: 'accept' }, { action: 'reject' }], 20],
  [[{ port: 53, action: 'accept' }, { action: 'reject' }], null],
  [
    [
      { through: 65002, action: 'reject' },
      { origin: '10.2.0.0/24', action: 'reject' },
      { dscp: 46, action: 'reject' },
    ],
    null,
  ],
])('§5.2.7: the policy %j quotes %s bytes', (transit, quoted) => {
  const network = along([[65003, 65004]], { 3: { transit } });
  network.send();
  const notifications = network.notifications.map(({ header, payload }) => [
    header.notification,
    payload.length,
  ]);
  expect(notifications).toEqual(quoted === null ? [] : [[3, quoted]]);
  expect(network.hosts).toHaveLength(quoted === null ? 1 : 0);
});

test.each([
  [{ neighbors: '10.0.13.1' }, 1, true],
  [{ neighbors: '10.0.13.1' }, 5, false],
  [{ neighbors: '10.1.0.1' }, 1, false],
  [{ sources: '10.1.0.0/24' }, 5, true],
  [{ sources: '10.2.0.0/24' }, 1, false],
])('with %j, a packet on link %i is taken: %s', (accept, link, taken) => {
  const network = new Network({ 3: { accept } });
  network.arrive(3, arriving('30 09 01 01'), link);
  expect([network.drops, network.wire.length]).toEqual(taken ? [[], 1] : [['3 not-accepted'], 0]);
});

test.each([{ to: '127.0.0.1' }, { from: '127.0.0.1' }, { to: '224.0.0.5' }, { protocol: 42 }])(
  'a payload with %j is not carried',
  (header) => {
    const network = new Network();
    network.arrive(3, arriving('30 09 01 01', datagram(header)));
    expect([network.drops, network.wire]).toEqual([['3 malformed'], []]);
  },
);

test('errors are limited, and do not crowd out the answers to probes', () => {
  const network = new Network({ 3: { errorsPerSecond: 2 } });
  const answers = (packet) => (network.arrive(3, packet), codes(network));
  expect([1, 2, 3].map(() => answers(arriving('30 01 01 01')))).toEqual([[4], [4], []]);
  expect(answers(arriving('34 09 01 01', datagram(), '00 00 00 00'))).toEqual([5]);
  network.now += 500;
  expect(answers(arriving('30 01 01 01'))).toEqual([4]);
});

test('a damaged packet is dropped or passed on, and all that is sent is well formed', async () => {
  const network = along([[65003]], {
    3: { errorsPerSecond: 100_000, transit: { port: 1, action: 'reject' } },
  });
  const changes = fc.array(fc.tuple(fc.nat(67), fc.nat(255)), { maxLength: 4 });
  await fc.assert(
    fc.property(changes, fc.integer({ min: 0, max: 90 }), (damage, length) => {
      const packet = arriving('34 09 01 01').slice(0, 20 + length);
      for (const [at, value] of damage) packet[20 + at] = value;
      ip.setUint16At(packet, 2, packet.length);
      ip.sealHeader(packet);
      network.arrive(3, packet);
      expect(network.drops.length + network.wire.length).toBeGreaterThan(0);
      expect(network.wire.every((crossing) => ip.isWellFormed(crossing.packet))).toBe(true);
    }),
    { numRuns: 1000 },
  );
});
