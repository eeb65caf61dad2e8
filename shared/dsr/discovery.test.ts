import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { destinationOf, hopLimitOf, payloadOf } from '../net/ip.ts';
import { encodePacket } from './encode.ts';
import { at, datagram, hops, Network, numbers } from './network.fixture.ts';
import { BROADCAST, EMPTY_PACKET } from './packet.ts';

const LINE = '1-2 2-3 3-4';
const request = (from, target, id, record = []) => ({
  ...EMPTY_PACKET,
  source: from,
  destination: BROADCAST,
  ttl: 15,
  request: { id, target, hops: hops(...record), out: 0 },
});

describe('the initiator', () => {
  test('asks its neighbours first, and then floods', () => {
    const network = new Network(LINE);
    network.send(1, 4);
    expect(network.requests.map(({ from, ttl }) => [from, ttl])).toEqual([
      [1, 1],
      [1, 15],
      [2, 14],
      [3, 13],
    ]);
    expect(network.requests[1].time).toBe(30);
    expect(network.sent('replies')).toEqual(['4>3', '3>2', '2>1']);
    expect(network.sent('data')).toEqual(['1>2', '2>3', '3>4']);
    expect(payloadOf(network.delivered[0].bytes)).toEqual(payloadOf(datagram(1, 4)));
    expect(network.reports).toMatchObject([{ target: at(4), route: hops(2, 3, 4), requests: { length: 2 } }]);
  });

  test('floods nothing for a neighbour, and sends it no source route', () => {
    const network = new Network(LINE);
    network.send(1, 2);
    expect(network.requests).toHaveLength(1);
    expect(network.wire.find(({ payload }) => payload.length > 0).bytes).toHaveLength(200 + 8);
  });

  test('backs off however many packets come, and answers each in the end with ICMP', () => {
    const network = new Network('1-2');
    for (let n = 0; n < 40; n++)
      network.clock.after(100 * n, () => network.node(1).originate(datagram(1, 9)));
    network.run(() => {}, 60_000);
    const floods = network.requests.filter(({ ttl }) => ttl === 15).map(({ time }) => time);
    expect(floods.slice(1).map((time, n) => time - floods[n] - 30)).toEqual([
      500, 1000, 2000, 4000, 8000, 10_000,
    ]);
    expect(network.delivered.map(({ bytes }) => payloadOf(bytes).slice(0, 2).join())).toEqual(
      Array(40).fill('3,1'),
    );
    expect(network.reports).toMatchObject([{ route: undefined, requests: { length: 14 } }]);
  });

  test('gives up after maxRequestRetransmissions', () => {
    const network = new Network('1-2', { maxRequestRetransmissions: 1 });
    network.send(1, 9);
    expect(network.requests.filter(({ ttl }) => ttl === 15)).toHaveLength(2);
    expect(network.drops).toEqual(['1 no-route']);
  });

  test('keeps the newest packets of a full send buffer, in order', () => {
    const network = new Network(LINE, { sendBufferSize: 3 });
    network.run(() =>
      [201, 202, 203, 204, 205].forEach((size) => network.node(1).originate(datagram(1, 4, size))),
    );
    expect(network.delivered.map(({ bytes }) => bytes.length)).toEqual([203, 204, 205]);
    expect(network.drops).toEqual(['1 send-buffer-full', '1 send-buffer-full']);
  });

  test('finds nobody beyond maxRouteLength', () => {
    const network = new Network(LINE, { maxRouteLength: 2 });
    network.send(1, 4);
    expect(network.arrivals).toEqual([]);
  });
});

describe('a node that hears a request', () => {
  test('passes it on once, and the target answers every copy', () => {
    const network = new Network('1-2 1-3 2-3 2-4 3-4 4-5 4-6 5-7 6-7');
    network.send(1, 7);
    expect(
      network.requests
        .slice(1)
        .map(({ from }) => from)
        .sort(),
    ).toEqual([1, 2, 3, 4, 5, 6]);
    expect(
      network
        .sent('replies')
        .filter((hop) => hop.startsWith('7'))
        .sort(),
    ).toEqual(['7>5', '7>6']);
  });

  test('drops one that it is listed in', () => {
    const network = new Network(LINE);
    network.inject(2, request(at(8), at(9), 1, [2, 1]));
    expect(network.wire).toEqual([]);
  });

  test('answers from its cache, and then floods nothing', () => {
    const network = new Network(LINE);
    network.teach(2, 3, 4);
    network.send(1, 4);
    expect([network.requests.length, network.sent('replies'), network.arrivals]).toEqual([1, ['2>1'], [4]]);
  });

  test('does not answer with a loop', () => {
    const network = new Network('1-2');
    network.teach(2, 1, 9);
    network.inject(2, request(at(8), at(9), 1, [1]));
    expect(network.wire[0].request.hops).toEqual(hops(1, 2));
  });

  test('waits longer with a longer route, and keeps quiet once a better one is in use', () => {
    const network = new Network('1-2 1-3 2-9 3-4 4-5 5-6 6-9');
    network.teach(2, 9);
    network.teach(3, 4, 5, 6, 9);
    network.send(1, 9);
    expect(network.sent('replies')).toEqual(['2>1']);
    expect(network.events).toContain('3 reply-suppressed');
  });

  test('keeps every table within its bound under a flood', () => {
    const network = new Network('1-2', { routeCacheSize: 256, oneWayLinks: true });
    const node = network.node(2);
    network.rewire('');
    network.run(() => {
      for (let n = 0; n < 5000; n++)
        node.receive(encodePacket(request(at('11.0.0.1') + n, n % 2 ? at(2) : at('12.0.0.1') + n, n)), 0);
    }, 20);
    expect(node.cache.size).toBeLessThanOrEqual(256);
    expect([node.requests.size, node.discovery.size, node.neighbors.all().length]).toEqual([32, 32, 1024]);
    expect(network.drops.filter((drop) => drop === '2 too-many-requests')).toHaveLength(5000 - 256);
  });
});

describe('piggybacking', () => {
  test('small data rides on the request, and is not sent again', () => {
    const network = new Network(LINE);
    network.send(1, 4, 60);
    expect([network.arrivals, network.sent('data')]).toEqual([[4], []]);
    expect([...destinationOf(network.delivered[0].bytes)]).toEqual([10, 0, 0, 4]);
  });

  test('a cache that answers sends the data on as the initiator would have, and it arrives once', () => {
    const network = new Network(LINE);
    network.teach(2, 3, 4);
    network.send(1, 4, 60);
    const first = network.wire.find(({ route, payload }) => route && payload.length > 0);
    expect(first).toMatchObject({ from: 2, source: at(1), route: { hops: hops(2, 3, 4), segmentsLeft: 1 } });
    expect(network.arrivals).toEqual([4]);
  });

  test.each([{ nextHeader: 51 }, { ttl: 5 }])('data with %o does not ride', (fields) => {
    const network = new Network(LINE);
    network.send(1, 4, 60, fields);
    expect(network.requests.filter(({ payload }) => payload.length > 0)).toEqual([]);
    expect(network.arrivals).toEqual([4]);
  });
});

describe.each([true, false])('links that work one way, with oneWayLinks %s', (oneWayLinks) => {
  test('carry a ring: the reply rides on a request, and acknowledgements go round', () => {
    const network = new Network('1>2 2>3 3>4 4>1', { oneWayLinks });
    network.run(() => network.node(1).originate(datagram(1, 3)), 20_000);
    expect(network.requests.some(({ source, replies }) => source === at(3) && replies.length > 0)).toBe(true);
    expect(network.arrivals).toEqual([3]);
    network.send(1, 3);
    expect([network.arrivals, network.route(1, 3)]).toEqual([[3], [2, 3]]);
    expect(network.events.filter((event) => event.endsWith('link-broken'))).toEqual([]);
  });
});

describe('learning', () => {
  test('forwarders and bystanders need no discovery', () => {
    const network = new Network(LINE + ' 5-2');
    network.teach(1, 2, 3, 4);
    network.send(1, 4);
    expect([network.route(3, 1), network.route(2, 4), network.route(5, 4)]).toEqual([
      [2, 1],
      [3, 4],
      [2, 3, 4],
    ]);
  });

  test('a node that overhears a packet early tells its source, once a second', () => {
    const network = new Network('1-2 2-3 3-4 4-5 2-4');
    network.teach(1, 2, 3, 4, 5);
    network.run(() => [1, 2, 3].forEach(() => network.node(1).originate(datagram(1, 5))));
    const replies = network.wire.filter(({ from, replies }) => from === 4 && replies.length > 0);
    expect(replies.map(({ replies }) => numbers(replies[0]))).toEqual([[2, 4, 5]]);
    expect([network.arrivals, network.route(1, 5)]).toEqual([
      [5, 5, 5],
      [2, 4, 5],
    ]);
  });
});

describe('flooding', () => {
  test.each(['239.1.2.3', '10.0.0.255', '255.255.255.255'])(
    '%s reaches each node in its TTL once',
    (group) => {
      const network = new Network('1-2 1-3 2-4 3-4 4-5');
      network.send(1, group, 300, { ttl: 2 });
      expect(network.arrivals.sort()).toEqual([2, 3, 4]);
      expect(destinationOf(network.delivered[0].bytes).join('.')).toBe(group);
      expect(network.delivered.map(({ bytes }) => hopLimitOf(bytes))).toEqual([2, 2, 1]);
    },
  );

  test('a burst is neither held back nor repeated', () => {
    const network = new Network('1-2 1-3 2-3 2-4 3-4');
    network.run(() => Array.from({ length: 50 }, () => network.node(1).originate(datagram(1, '239.1.2.3'))));
    expect([network.delivered.length, network.wire.length]).toEqual([150, 200]);
  });
});

test('in any connected network a packet arrives once, and then all falls silent', () => {
  const trees = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.constantFrom('a', 'a', 'b')), {
    minLength: 1,
    maxLength: 8,
  });
  return fc.assert(
    fc.property(trees, fc.boolean(), fc.constantFrom(60, 200), (joins, promiscuous, size) => {
      const links = joins.flatMap(([one, other, channel], n) =>
        [...new Set([one % (n + 1), other % (n + 1)])].map((earlier) => `${n + 2}-${earlier + 1}/${channel}`),
      );
      const network = new Network(links.join(' '), { promiscuous });
      network.send(1, joins.length + 1, size);
      expect([network.arrivals, network.drops]).toEqual([[joins.length + 1], []]);
      network.run(() => {}, 600_000);
      expect(network.wire).toEqual([]);
    }),
  );
});
