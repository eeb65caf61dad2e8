import { readFileSync } from 'node:fs';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseConfig } from '../config/load.ts';
import { Feasibility, MAX_REFUSED_FLOWS } from '../fib/source-routing/feasibility.ts';
import { icmpError } from '../net/icmp.ts';
import * as ip from '../net/ip.ts';
import { encodeHeader } from './codec.ts';
import { along, bytes, datagram } from './network.fixture.ts';

const SHORT = [65003, 65004];
const OTHER = [65002, 65004];
/** The type, code and parameter of the ICMP errors that hosts got. */
const errors = ({ hosts }) =>
  hosts
    .filter((packet) => packet[9] === 1)
    .map((packet) => [packet[20], packet[21], ip.uint16At(packet, 26)]);

function withOptions(hex) {
  const [plain, options] = [datagram(), bytes(hex)];
  const packet = Uint8Array.of(...plain.subarray(0, 20), ...options, ...plain.subarray(20));
  packet[0] += options.length / 4;
  ip.setUint16At(packet, 2, packet.length);
  ip.sealHeader(packet);
  return packet;
}

test("the manual's example loads", () => {
  const [, example] = /```yaml\n([^`]*)/.exec(readFileSync('docs/sdrp.md', 'utf8'));
  expect(parseConfig(example, 'manual.yaml').sdrp.routes[0].hops).toEqual([65003, 'loose', 65004]);
  expect(() => parseConfig(example.replace('forwarding: {}', ''), 'manual.yaml')).toThrow(
    'Add "forwarding: {}"',
  );
});

test('§4: the delivery header has the type of service and the flag of the payload, and keeps its source', () => {
  const network = along([{ hops: SHORT, strict: true }]);
  const packet = datagram({ trafficClass: 0xb8, dontFragment: true });
  network.send(packet);
  const id = network.route.id.toString(16).padStart(8, '0');
  const header = bytes(`38 3f 01 01 ${id} 00000000 00000000 00 00 02 00 8000fdeb 8000fdec`);
  expect([...ip.payloadOf(network.wire[0].packet)]).toEqual([...header, ...packet]);
  expect(
    network.wire.map(({ packet: outer }) => [outer[1], outer[6], outer[9], outer.subarray(12, 20).join('.')]),
  ).toEqual([
    [0xb8, 0x40, 42, '10.1.0.1.10.0.13.3'],
    [0xb8, 0x40, 42, '10.1.0.1.10.0.34.4'],
  ]);
});

test('§4: only a security option is repeated, on every hop', () => {
  const network = along([SHORT]);
  network.send(withOptions('01 070304 8203ab 00'));
  expect(network.wire.map(({ packet }) => [packet[0], ...packet.subarray(20, 24)])).toEqual(
    Array(2).fill([0x46, 0x82, 3, 0xab, 0]),
  );
  expect(network.hosts).toHaveLength(1);
});

test('§4: strict source routes, SDRP packets and other traffic go as plain IP', () => {
  const network = along([SHORT]);
  for (const packet of [withOptions('890304 00'), datagram({ protocol: 42 }), datagram({ to: '10.2.0.2' })]) {
    network.send(packet);
    expect([network.wire[0].to, network.hosts]).toEqual([2, [packet]]);
  }
});

test('§4: a long payload arrives whole in fragments that fit, unless it forbids that', async () => {
  await fc.assert(
    fc.property(fc.integer({ min: 512, max: 1452 }), fc.integer({ min: 40, max: 5000 }), (mtu, size) => {
      const network = along([{ hops: SHORT, mtu }]);
      network.send(datagram({ size }));
      expect(network.wire.every(({ sdrp }) => sdrp.payload.length <= mtu)).toBe(true);
      expect(Buffer.concat(network.hosts.map(ip.payloadOf)).equals(ip.payloadOf(datagram({ size })))).toBe(
        true,
      );
      network.send(datagram({ size, dontFragment: true }));
      expect(errors(network)).toEqual(size > mtu ? [[3, 4, mtu]] : []);
    }),
    { numRuns: 30 },
  );
});

test('§4: below 512 bytes the SDRP packet is cut, not the payload', () => {
  const network = along([{ hops: SHORT, mtu: 511 }]);
  network.send(datagram({ size: 600 }));
  expect(network.wire.map(({ packet }) => [packet.length, ip.uint16At(packet, 6)])).toEqual([
    [556, 0x2000],
    [112, 67],
  ]);
});

test('§9: a narrow link lowers the MTU, the source is told, and a long probe raises it again', () => {
  const network = along([SHORT]);
  network.mtus['34'] = 1000;
  network.send(datagram({ size: 1400, dontFragment: true }));
  expect([errors(network), network.route.mtu]).toEqual([[[3, 4, 952]], 952]);
  for (let round = 0; round < 12; round++) network.probe();
  expect(network.route.mtu).toBe(952);
  network.mtus['34'] = 1500;
  for (let round = 0; round < 12; round++) network.probe();
  expect(network.route.mtu).toBe(1452);
  network.now += 600_000;
  expect(network.route.mtu).toBeNull();
});

test('§7.1: an exceeded hop count reaches the source as Time Exceeded', () => {
  const network = along([SHORT]);
  network.send(datagram({ hopLimit: 2 }));
  expect(errors(network)).toEqual([[11, 0, 0]]);
  expect(network.hosts[0].subarray(28)).toEqual(datagram({ hopLimit: 2 }).subarray(0, 28));
  expect(network.route.state).toBe('unconfirmed');
});

test.each([
  [1, true],
  [2, true],
  [3, true],
  [4, false],
  [5, false],
  [6, true],
  [7, true],
  [8, false],
  [99, false],
])('§7.1: notification %i moves traffic to the next route: %s', (notification, moves) => {
  const network = along([SHORT, OTHER]);
  network.send();
  const control = { ...network.wire[0].sdrp.header, data: false, target: 0x0a010001, notification };
  const outer = { source: bytes('0a030001'), destination: bytes('0a010001'), protocol: 42 };
  network.arrive(1, ip.encodePacket(outer, encodeHeader({ ...control, routeId: 5 })));
  expect(network.drops).toEqual(['1 unknown-route']);
  network.arrive(1, ip.encodePacket(outer, encodeHeader(control)));
  expect(network.send()).toEqual([1, moves ? 2 : 3, 4]);
  network.now += 30_000;
  expect(network.send()).toEqual([1, 3, 4]);
});

test.each([
  [{ port: 53 }, { port: 54 }],
  [{ from: '10.1.0.2' }, { from: '10.1.0.3' }],
])('§7.1: a refusal of %j leaves other traffic on the route', (match, other) => {
  const network = along([SHORT, OTHER], { 3: { transit: { ...match, action: 'reject' } } });
  expect(network.send()).toEqual([1, 3]);
  network.probe();
  expect(network.send()).toEqual([1, 2, 4]);
  expect(network.send(datagram(other))).toEqual([1, 3, 4]);
  expect(network.route).toMatchObject({ state: 'feasible', refusedFlows: 1 });
});

test('refused flows are bounded', () => {
  const feasibility = new Feasibility(1000);
  for (let flow = 0; flow < 5000; flow++) feasibility.refuse(String(flow), 0);
  expect([feasibility.refusedFlows(999), feasibility.refusedFlows(1000)]).toEqual([MAX_REFUSED_FLOWS, 0]);
});

test('a route that fails at the first router loses no packet; with none left, the rule decides', () => {
  const broken = { hops: [65004], strict: true };
  expect(along([broken, SHORT]).send()).toEqual([1, 3, 4]);
  expect(along([broken]).send()).toEqual([1, 2, 4]);
  const rejecting = along([broken], { 1: { otherwise: 'reject' } });
  expect([rejecting.send(), errors(rejecting)]).toEqual([[1], [[3, 13, 0]]]);
});

test('§4: three lost probes make a route infeasible, and one answer restores it', () => {
  const network = along([SHORT]);
  network.unknown.add('41').add('31');
  const states = () => (network.probe(), network.route.reason ?? network.route.state);
  expect([1, 2, 3, 4].map(states)).toEqual([...Array(3).fill('unconfirmed'), 'probes-unanswered']);
  network.unknown.clear();
  expect(states()).toBe('feasible');
  const { header, payload } = network.notifications[0];
  expect([header.notification, payload.length, payload[0], payload[8]]).toEqual([5, 28, 0x34, 0x45]);
});

test('a policy that refuses only the probes leaves the route in use', () => {
  const network = along([SHORT], { 3: { transit: { protocol: 'icmp', action: 'reject' } } });
  for (let round = 0; round < 5; round++) network.probe();
  expect(network.send()).toEqual([1, 3, 4]);
});

test.each([
  ['timeExceeded', 0, 1500, [[11, 0, 0]], { state: 'unconfirmed' }],
  ['noRoute', 0, 1500, [[3, 1, 0]], { reason: 'icmp-unreachable' }],
  ['noRoute', 0, 28, [], { reason: 'icmp-unreachable' }],
  ['tooBig', 1200, 28, [], { mtu: 1152 }],
  ['tooBig', 0, 1500, [[3, 4, 958]], { mtu: 958 }],
  ['tooBig', 1, 28, [], { mtu: 68 }],
  ['tooBig', 9000, 1500, [], { mtu: null }],
])('§7.2: ICMP %s with %i, quoting %i bytes', (error, parameter, quoted, relayed, route) => {
  const network = along([SHORT]);
  network.send(datagram({ size: 1400, dontFragment: true }));
  network.arrive(
    1,
    icmpError(network.wire[0].packet.subarray(0, quoted), bytes('0a000d03'), error, parameter),
  );
  expect(errors(network)).toEqual(relayed);
  expect(network.route).toMatchObject(route);
});
