import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { END_OF_RIB, RESTART } from '../../../shared/bgp/session.fixture.ts';
import { seededRandom } from '../../../shared/net/random.ts';
import { ClaimTable, isClaimMessage } from './claim-table.ts';
import { dial, eventually, listening, startEdge, WirePeer } from './sessions.fixture.ts';

const A = '127.0.1.1';

test('of any simultaneous claims at one stage, in any order of delivery, exactly one is left', () => {
  const bid = fc.record({ since: fc.nat(2), preferred: fc.boolean(), inbound: fc.boolean() });
  const stages = fc.constantFrom('dial', 'open', 'established');
  return fc.assert(
    fc.property(stages, fc.array(bid, { minLength: 2, maxLength: 4 }), fc.nat(), (stage, bids, seed) => {
      const random = seededRandom(seed);
      const edges = bids.map((each, n) => ({
        table: new ClaimTable(`e${n}`),
        claim: { address: A, stage, ...each },
      }));
      const inFlight = [];
      const broadcast = (from, message) =>
        inFlight.push(...edges.filter((to) => to !== from).map((to) => [to, message]));
      for (const edge of edges) broadcast(edge, edge.table.stake(edge.claim));
      while (inFlight.length > 0) {
        const [[to, message]] = inFlight.splice(Math.floor(random() * inFlight.length), 1);
        for (const action of to.table.receive(message, 10)) if (action.message) broadcast(to, action.message);
      }
      expect(edges.filter(({ table, claim }) => table.holds(claim))).toHaveLength(1);
    }),
    { numRuns: 2000 },
  );
});

test('an edge that cannot reach a peer does not keep others from dialling it', () => {
  const table = new ClaimTable('a');
  const claim = { address: A, stage: 'dial', since: 0 };
  table.stake(claim);
  const rival = new ClaimTable('b').stake({ ...claim, since: 1000 });
  expect(table.receive(rival, 1000)).toMatchObject([{ message: { type: 'object' } }]);
  expect(table.receive(rival, 5000)).toEqual([{ type: 'yield', address: A }]);
});

test('only well-formed messages are taken from the bus', () => {
  const good = new ClaimTable('a').stake({ address: A, stage: 'dial', since: 0 });
  expect([good, null, 7, { ...good, claims: [null] }].map(isClaimMessage)).toEqual([
    true,
    false,
    false,
    false,
  ]);
});

async function twoEdges(bgp) {
  const [receivers, reconnects] = [{}, []];
  const bus = {
    up: true,
    reconnect() {
      bus.up = true;
      for (const handler of reconnects) handler();
    },
  };
  const channel = (id, other) => ({
    id,
    alone: () => false,
    broadcast: (message) => bus.up && setImmediate(() => receivers[other]?.(structuredClone(message))),
    onMessage: (handler) => (receivers[id] = handler),
    onReconnect: (handler) => reconnects.push(handler),
  });
  const [first, second] = await Promise.all([
    startEdge(bgp, channel('a', 'b')),
    startEdge(bgp, channel('b', 'a')),
  ]);
  return { first, second, bus };
}

describe.runIf(process.platform === 'linux')(
  'two edges, with the whole of 127/8, which only Linux has',
  () => {
    test('an established session beats a newcomer at the other edge', async () => {
      const { first, second } = await twoEdges();
      const holder = await first.session(A);
      const newcomer = dial(second.port, A).greet();
      expect([await newcomer.ended, newcomer.confirmed, holder.routes.closed]).toEqual(['6/7', false, null]);
      holder.socket.destroy();
      await eventually(() => holder.routes.closed).toBe('hard');
      dial(second.port, A).greet().send(END_OF_RIB);
      await eventually(() => second.exchange.opened[0]?.updates).toEqual([4]);
    });

    test('a restarted peer moves, and its old routes are forgotten a little later', async () => {
      const { first, second } = await twoEdges();
      const old = await first.session(A, { capabilities: RESTART });
      await second.session(A, { capabilities: RESTART });
      expect([await old.ended, old.routes.closed, first.exchange.held.has(A)]).toEqual([
        null,
        'graceful',
        true,
      ]);
      await eventually(() => first.exchange.held.has(A)).toBe(false);
      expect(second.sessions.established).toBe(1);
    });

    test('after the bus was cut, the later of two sessions stays', async () => {
      const { first, second, bus } = await twoEdges();
      bus.up = false;
      const [earlier, later] = [await second.session(A), await first.session(A)];
      bus.reconnect();
      expect([await earlier.ended, later.routes.closed]).toEqual(['6/7', null]);
    });

    test('one edge dials a neighbour, and the other takes over when it stops', async () => {
      const peers = [];
      const server = await listening(A, (socket) => peers.push(new WirePeer(socket).greet()));
      const neighbors = {
        far: { address: A, port: server.address().port, asn: 65_000, timers: { connectRetry: 1 } },
      };
      const { first, second } = await twoEdges({ neighbors });
      await eventually(() => first.sessions.established + second.sessions.established).toBe(1);
      expect(peers).toHaveLength(1);
      const [holder, other] = first.sessions.established ? [first, second] : [second, first];
      await holder.sessions.close();
      await eventually(() => other.sessions.established).toBe(1);
      expect(peers).toHaveLength(2);
    });
  },
);
