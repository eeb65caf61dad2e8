import { describe, expect, test } from 'vitest';
import { fragmentIpv4 } from '../net/fragments.ts';
import { payloadOf, sourceOf, uint16At } from '../net/ip.ts';
import { encodePacket } from './encode.ts';
import { at, datagram, hops, Network, numbers } from './network.fixture.ts';
import { EMPTY_PACKET, hopTo, IF_INDEX_ROUTER, routed } from './packet.ts';
import { neighborViews, routeViews } from './views.ts';

const LINE = '1-2 2-3 3-4';
const EMPTY_DATA = { ...EMPTY_PACKET, source: at(1), destination: at(4), nextHeader: 17 };

function taught(links, route, settings = {}) {
  const network = new Network(links, settings);
  network.teach(1, ...route);
  return network;
}
const asking = (network) =>
  network.wire.filter(({ ackRequest }) => ackRequest !== undefined).map(({ from }) => from);

describe('acknowledgements', () => {
  test('are passive, but for the last hop', () => {
    const network = taught(LINE, [2, 3, 4]);
    network.send(1, 4);
    expect([asking(network), network.sent('acks'), network.wire.length]).toEqual([[3], ['4>3'], 4]);
    expect(neighborViews(network.node(1))).toMatchObject([
      { address: '10.0.0.2', hardwareAddress: '02:00:00:00:00:02', state: 'reachable', roundTripMs: 2 },
    ]);
  });

  test('are all explicit where nodes cannot overhear', () => {
    const network = taught(LINE, [2, 3, 4], { promiscuous: false });
    network.send(1, 4);
    expect([asking(network), network.sent('acks')]).toEqual([
      [1, 2, 3],
      ['2>1', '3>2', '4>3'],
    ]);
  });

  test('are left to a link layer that reports failures', () => {
    const network = taught(LINE, [2, 3, 4], { linkAcknowledgements: true });
    network.send(1, 4);
    expect(network.wire).toHaveLength(3);
    network.run(() => network.node(3).link.fail(routed(EMPTY_DATA, hops(2, 3, 4), 2)));
    expect([network.sent('errors'), network.route(1, 4)]).toEqual([['3>2', '2>1'], undefined]);
  });

  test('that are lost cause a retransmission, but no second copy', () => {
    const network = taught(LINE, [2, 3, 4]);
    network.loses = ({ from, time }, hearer) => hearer < from && time < 50;
    network.send(1, 4);
    expect(network.sent('data')).toEqual(['1>2', '2>3', '3>4', '1>2', '2>3', '3>4']);
    expect([network.arrivals, network.sent('errors')]).toEqual([[4], []]);
  });

  test('are awaited for no more packets than the buffer holds, and the rest are still sent', () => {
    const network = taught(LINE, [2], { retransmissionBufferSize: 5 });
    network.run(() => Array.from({ length: 20 }, () => network.node(1).originate(datagram(1, 2))));
    expect([asking(network).length, network.arrivals.length]).toEqual([5, 20]);
  });

  test('are awaited from a second neighbour, though packets for the first fill the buffer', () => {
    const network = taught('1-2 1-3', [2], { retransmissionBufferSize: 5 });
    network.teach(1, 3);
    network.rewire('1-2');
    network.run(() => {
      for (const to of [2, 2, 2, 2, 2, 2, 3]) network.node(1).originate(datagram(1, to));
      expect(network.node(1).link.size).toBe(5);
    });
    expect([network.arrivals.length, network.route(1, 3)]).toEqual([6, undefined]);
  });
});

describe('a broken link', () => {
  test('is tried three times, then reported to the source and to all who overhear', () => {
    const network = taught(`${LINE} 5-2`, [2, 3, 4]);
    network.rewire('1-2 2-3 5-2');
    network.send(1, 4);
    expect(network.wire.filter(({ to }) => to === 4).map(({ time }) => time)).toEqual([2, 102, 302]);
    expect(network.sent('errors')).toEqual(['3>2', '2>1']);
    expect([network.route(1, 4), network.route(5, 4), network.route(1, 3)]).toEqual([
      undefined,
      undefined,
      [2, 3],
    ]);
    expect(network.drops).toEqual(['3 link-broken']);
  });

  test('is named on the next request, so that no cache answers with it', () => {
    const network = taught(`${LINE} 5-1`, [2, 3, 4]);
    network.teach(5, 3, 4);
    network.rewire('1-2 2-3');
    network.send(1, 4);
    network.rewire('1-2 2-3 5-1');
    network.send(1, 4);
    expect(network.requests[0].errors).toMatchObject([{ source: at(3), subject: at(4) }]);
    expect(network.sent('replies')).toEqual([]);
  });

  test('at the source sends no error, and loses no packet', () => {
    const network = taught('1-2 2-4 1-3 3-4', [2, 4]);
    network.rewire('1-3 3-4');
    network.send(1, 4);
    expect([network.arrivals, network.sent('errors')]).toEqual([[4], []]);
  });

  test('is got round by salvaging, with one error for all packets', () => {
    const network = taught(`${LINE} 2-5 5-6 6-4`, [2, 3, 4]);
    network.teach(2, 5, 6, 4);
    network.rewire('1-2 2-5 5-6 6-4');
    network.run(() => [1, 2].forEach(() => network.node(1).originate(datagram(1, 4))));
    expect([network.arrivals, network.sent('errors')]).toEqual([[4, 4], ['2>1']]);
    expect(network.wire.find(({ to }) => to === 5)).toMatchObject({
      source: at(1),
      route: { hops: hops(2, 5, 6, 4), segmentsLeft: 2, salvage: 1 },
    });
  });

  test('on a salvaged route is reported to the salvager', () => {
    const network = new Network('2-5 5-6');
    network.inject(5, routed(EMPTY_DATA, hops(2, 5, 4), 1, 1));
    expect(network.wire.find(({ errors }) => errors.length > 0)).toMatchObject({
      destination: at(2),
      errors: [{ source: at(5), destination: at(2), subject: at(4), salvage: 1 }],
    });
  });

  test('ends a packet that has been salvaged 15 times', () => {
    const network = new Network('2-5 5-6 6-4');
    network.teach(5, 6, 4);
    network.inject(5, routed(EMPTY_DATA, hops(2, 5, 4), 1, 15));
    expect(network.drops).toEqual(['5 link-broken']);
  });

  test('under an error nests that error, which its source sends again another way', () => {
    const network = taught(`${LINE} 3-5 5-6 6-1`, [2, 3, 4]);
    network.rewire('1-2 2-3');
    network.clock.after(50, () => network.rewire('2-3 3-5 5-6 6-1'));
    network.send(1, 4);
    const nesting = network.wire.find(({ errors }) => errors.length === 2 && errors[0].source === at(2));
    expect(nesting.errors.map(({ destination }) => destination)).toEqual([at(3), at(1)]);
    expect(network.route(1, 4)).toBeUndefined();
  });

  test('is not named on requests at such length that they cannot be sent', () => {
    const network = new Network('1-2');
    const error = { type: 1, salvage: 0, source: at(2), out: 0, more: new Uint8Array(240) };
    const errors = [1, 1, 1, 9, 9].map((to, n) => ({ ...error, destination: at(to), subject: at(20 + n) }));
    network.mtus.a = 500;
    network.inject(1, routed({ ...EMPTY_PACKET, source: at(2), destination: at(1), errors }, hops(1)));
    expect([network.requests[0].errors.length, network.drops]).toEqual([3, []]);
  });

  test('is told to the nodes before it, if the error came another way', () => {
    const network = taught(`${LINE} 1-5`, [2, 3, 4]);
    network.send(1, 4);
    const errors = [{ type: 1, salvage: 0, source: at(3), destination: at(1), subject: at(4), out: 0 }];
    network.inject(1, routed({ ...EMPTY_PACKET, source: at(3), destination: at(1), errors }, hops(5, 1), 1));
    expect([network.sent('errors'), network.route(2, 4)]).toEqual([['1>2', '2>3'], undefined]);
  });
});

describe('several interfaces', () => {
  const links = '1-2/a 2-3/b 3-4/b';

  test('a request leaves by each, data by the right one, and a change of interface is acknowledged', () => {
    const network = new Network(links);
    network.send(1, 4);
    expect(network.requests.filter(({ from }) => from === 2).map(({ channel }) => channel)).toEqual([
      'a',
      'b',
    ]);
    network.send(1, 4);
    expect(network.wire.filter(({ acks }) => acks.length === 0).map(({ channel }) => channel)).toEqual([
      'a',
      'b',
      'b',
    ]);
    expect(asking(network)).toEqual([1, 3]);
    expect(
      routeViews(network.node(2))
        .map((row) => `${row.destination} ${row.interface}`)
        .sort(),
    ).toEqual(['10.0.0.1 a', '10.0.0.3 b', '10.0.0.4 b']);
  });

  test('a route without indexes follows where the neighbour was heard', () => {
    const network = new Network(links);
    network.send(3, 2);
    network.inject(2, routed(EMPTY_DATA, hops(2, 3, 4)));
    expect(network.arrivals).toEqual([4]);
  });

  test('such a packet leaves the buffer, though its next hop was last heard on another', () => {
    const network = new Network('1-2/a 2-3/b');
    const node = network.node(2);
    network.rewire('');
    network.run(() => {
      node.receive(encodePacket(routed(EMPTY_DATA, hops(2, 4))), 0);
      node.neighbors.hear(at(4), 1, undefined, 0);
    }, 60_000);
    expect(node.link.size).toBe(0);
  });

  test('two that hear the same packet pass it on once', () => {
    const network = new Network('1-2/a 1-2/b 2-3/a 3-4/a');
    const bytes = encodePacket(routed(EMPTY_DATA, [hopTo(at(2)), hopTo(at(3), 1), hopTo(at(4))]));
    network.run(() => [0, 1].forEach((port) => network.node(2).receive(bytes, port)));
    expect(network.events.filter((event) => event.endsWith('forwarded'))).toEqual([
      '2 forwarded',
      '3 forwarded',
    ]);
  });

  test('a route with an index that the node lacks is removed by the error that it causes', () => {
    const network = taught(links, [2]);
    network.node(1).cache.learn(at(2), { address: at(9), out: 7, in: 0 }, 'listed', 0);
    network.send(1, 9);
    expect(network.route(1, 9)).toBeUndefined();
  });

  test('a neighbour lost on one is found on the other', () => {
    const network = new Network('1-2/a 1-2/b');
    for (const left of ['a', 'b', 'a']) {
      network.rewire(`1-2/${left}`);
      network.send(1, 2);
      expect(network.arrivals).toEqual([2]);
    }
  });

  test('a narrow link fragments what it may', () => {
    const network = new Network(links);
    network.mtus.b = 576;
    network.send(1, 4, 1400);
    expect(network.arrivals).toEqual([4, 4, 4]);
    expect(network.delivered.flatMap(({ bytes }) => [...payloadOf(bytes)])).toEqual([
      ...payloadOf(datagram(1, 4, 1400)),
    ]);
  });

  test('and tells the source of the rest the size that fits exactly', () => {
    const network = new Network(links);
    network.mtus.b = 576;
    network.send(1, 4, 1400, { dontFragment: true });
    const message = payloadOf(network.delivered[0].bytes);
    expect([network.arrivals, message[0], message[1]]).toEqual([[1], 3, 4]);
    for (const [extra, arrival] of [
      [0, 4],
      [1, 1],
    ]) {
      network.send(1, 4, uint16At(message, 6) + extra, { dontFragment: true });
      expect(network.arrivals).toEqual([arrival]);
    }
  });
});

describe('forwarding', () => {
  test("a program's fragments arrive as they were", () => {
    const network = new Network(LINE);
    const pieces = fragmentIpv4(datagram(1, 4, 3000, { id: 77 }), 1400);
    network.run(() => pieces.forEach((piece) => network.node(1).originate(piece)));
    expect(network.delivered.map(({ bytes }) => bytes)).toEqual(pieces);
  });

  test('the node at which the TTL ends says so', () => {
    const network = new Network(LINE);
    network.send(1, 4, 200, { ttl: 2 });
    const [{ node, bytes }] = network.delivered;
    expect([node, sourceOf(bytes)[3], payloadOf(bytes)[0]]).toEqual([1, 3, 11]);
  });

  test('a gateway answers for what lies behind it, and caches do not', () => {
    const network = new Network(`${LINE} 5-2`, { 3: { external: ['0.0.0.0/0'] } });
    for (const from of [1, 5]) {
      network.send(from, '192.0.2.7');
      expect(network.arrivals).toEqual([3]);
      expect(network.events.filter((event) => event.includes('cached'))).toEqual([]);
    }
    network.run(() => network.node(3).originate(datagram('192.0.2.8', 1)));
    expect([network.arrivals, network.route(1, '192.0.2.8')]).toEqual([[1], [2, 3, 8]]);
    network.run(() => network.node(1).originate(datagram('192.0.2.8', 4)));
    expect(network.drops).toEqual(['1 foreign-source']);
  });

  test('traffic leaves by another gateway when one no longer reaches its destination', () => {
    const network = new Network(LINE, { 4: { external: ['192.0.2.0/24'] } });
    network.teach(1, 2);
    network.node(1).cache.learn(at(2), hopTo(at('192.0.2.7'), IF_INDEX_ROUTER), 'listed', 0);
    network.send(1, '192.0.2.7');
    expect([network.arrivals, network.sent('errors')]).toEqual([[], ['2>1']]);
    network.send(1, '192.0.2.7');
    expect(network.arrivals).toEqual([4]);
  });

  test.each([
    [0x10, [[0x10, 1]], []],
    [0x30, [], []],
    [0x50, [[0x50, 0x81]], []],
    [0x70, undefined, []],
    [0x90, [[0x90, 1]], [0x90]],
  ])('the unknown option %i is treated as its type says', (type, passed, reported) => {
    const network = new Network('1-2 2-4');
    network.inject(2, routed({ ...EMPTY_DATA, unknown: [{ type, data: Uint8Array.of(1) }] }, hops(2, 4)));
    const next = network.wire.find(({ to }) => to === 4);
    expect(next?.unknown.map(({ type, data }) => [type, ...data])).toEqual(passed);
    const errors = network.wire.filter(({ source }) => source === at(2)).flatMap(({ errors }) => errors);
    expect(errors.map(({ subject }) => subject)).toEqual(reported);
    expect(numbers(next?.route.hops)).toEqual(passed && [2, 4]);
  });

  test('a packet with the most options can still be given an acknowledgement request', () => {
    const network = new Network('1-2 2-4');
    const unknown = Array(64).fill({ type: 0x10, data: new Uint8Array() });
    network.inject(2, routed({ ...EMPTY_DATA, unknown }, hops(2, 4)));
    expect([network.arrivals, network.sent('acks')]).toEqual([[4], ['4>2']]);
  });

  test('a malformed packet is counted, and changes nothing', () => {
    const network = new Network(LINE);
    network.run(() => network.node(2).receive(datagram(1, 2, 30, { nextHeader: 48 }), 0));
    expect([network.drops, network.wire, network.node(2).cache.size]).toEqual([['2 malformed'], [], 0]);
  });
});
