import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { PROTOCOL } from '../cmtp/codec.ts';
import { decode, encode } from '../layout.ts';
import { bytes, idOf, Network, settled } from '../network.fixture.ts';
import { gatewayRows } from '../views.ts';
import { PG_CONNECT, UP_DOWN, VG_CONNECT, VG_POLICY, VGP } from './codec.ts';
import { UpDownWindow } from './window.ts';

/** Domain 2 has gateways 1 and 2 toward domain 1, and 3 and 4 toward domain 4. */
const WIDE = '1.1-2.1 1.1-2.2 2.3-4.1 2.4-4.1';
const virtual = (network, name) =>
  gatewayRows(network.at(name)).flatMap(({ kind, name, state, members, components }) =>
    kind === 'virtual' ? `${name} ${state} ${members.join()} > ${components.join()}` : [],
  );
const pairs = (hops) => [...new Set(hops.map(({ from, to }) => `${from}>${to}`))].sort();

/** The steps of §3.3, with its tallies. */
function* model(periods, { upHits: j, upWindow: m, downHits: k, downWindow: n }) {
  let [up, slots, misses] = [false, Array(m).fill('miss'), m];
  for (let hits of periods) {
    if (slots.shift() === 'miss') misses--;
    slots.push(hits === 0 ? 'miss' : 'hit');
    if (hits === 0) misses++;
    else hits--;
    for (let at; hits > 0 && (at = slots.lastIndexOf('miss')) >= 0; hits--, misses--) slots[at] = 'hit';
    if (!up && misses <= m - j) [up, slots, misses] = [true, Array(n).fill('hit'), 0];
    else if (up && misses >= n - k) [up, slots, misses] = [false, Array(m).fill('miss'), m];
    yield [hits, up];
  }
}

test('§3.3 the window agrees with the steps of the RFC', () => {
  const sizes = fc.tuple(fc.nat(3), fc.nat(3), fc.nat(3), fc.nat(3));
  return fc.assert(
    fc.property(
      sizes,
      fc.array(fc.constantFrom(0, 0, 0, 1, 1, 2, 5), { size: 'medium' }),
      ([a, b, c, d], periods) => {
        const settings = { upHits: a + 1, upWindow: a + b + 1, downHits: c, downWindow: c + d + 1 };
        const window = new UpDownWindow();
        const states = periods.map((hits) => {
          for (let n = 0; n < hits; n++) window.hit();
          return [window.endPeriod(settings), window.up];
        });
        expect(states).toEqual([...model(periods, settings)]);
      },
    ),
  );
});

test('§3.2 a connection that fails one way goes down on both sides, and comes back', () => {
  const network = settled('1.1-2.1');
  const states = () => [virtual(network, '1.1'), virtual(network, '2.1')].flat();
  network.loses = ({ from }) => from === '2.1';
  expect(network.run(3).events).toEqual([]);
  network.run(3);
  expect(states()).toEqual(['to2 down 1 > ', 'to1 down 1 > ']);
  expect(network.events).toEqual(expect.arrayContaining(['1.1 connection-down', '2.1 connection-down']));
  network.loses = () => false;
  network.run(4);
  expect(states()).toEqual(['to2 up 1 > 1', 'to1 up 1 > 1']);
});

test('a neighbour learns of a restart even if it misses the first messages', () => {
  const network = settled('1.1-2.1');
  network.start('1.100');
  network.loses = ({ from }) => from === '1.100';
  network.run(3).loses = () => false;
  expect(network.run(5).at('1.100').exchange.database.domains.size).toBe(2);
});

test('§3.2 both sides use the longer period', () => {
  const network = new Network('1.1-2.1', { 2: { upDown: { period: 3 } } }).run(12).clear().run(12);
  const sent = network.sent(PROTOCOL.vgp, VGP.upDown);
  expect(
    ['1.1', '2.1'].map((name) => sent.filter(({ to, from }) => to === name && from !== '1.100').length),
  ).toEqual([4, 4]);
  expect(virtual(network, '1.1')).toEqual(['to2 up 1 > 1']);
});

test('§3.1.1 an UP/DOWN that is replayed, old, or from or for another entity is ignored, and none is acknowledged', () => {
  const network = settled('1.1-2.1');
  const down = (source, to, timestamp = network.seconds + 1) =>
    network.seal(
      source,
      PROTOCOL.vgp,
      VGP.upDown,
      encode(UP_DOWN, { component: 1, destination: idOf(to), period: 1, up: false }),
      { timestamp },
    );
  for (const [message, event] of [
    [down('2.1', '1.1', network.seconds - 2), 'out-of-date'],
    [down('2.1', '1.1', network.seconds - 300), 'out-of-date'],
    [down('2.1', '1.2'), 'unacceptable'],
    [down('2.2', '1.1'), 'unacceptable'],
    [down('2.1', '1.1'), 'connection-down'],
  ]) {
    expect(network.inject('2.1', '1.1', message)).toEqual([]);
    expect(network.events).toEqual([`1.1 ${String(event)}`]);
  }
});

test('§3.4 a lost link is told to peers, and by the lowest of them to a representative, which tells its own', () => {
  const network = settled(WIDE).run(4).clear();
  network.cuts.add('1.1-2.2');
  network.run(6);
  const [connect] = network.sent(PROTOCOL.vgp, VGP.pgConnect);
  expect(pairs(network.sent(PROTOCOL.vgp, VGP.pgConnect))).toEqual(['2.2>2.1']);
  expect(decode(PG_CONNECT, connect.message.body)).toMatchObject({ reachable: [], unreachable: [1] });
  const news = network.sent(PROTOCOL.vgp, VGP.vgConnect);
  expect(pairs(news)).toEqual(['2.1>2.3', '2.3>2.4']);
  expect(decode(VG_CONNECT, news[1].message.body).peers).toEqual([
    { entity: 1, components: [1] },
    { entity: 2, components: [] },
  ]);
  expect(virtual(network, '2.4')).toEqual(['to1 up 1,2 > 1', 'to4 up 3,4 > 1']);

  network.clear().cuts.add('1.1-2.1');
  network.run(6);
  expect(virtual(network, '2.4')[0]).toBe('to1 down 1,2 > ');
  expect(pairs(network.sent(PROTOCOL.vgp, VGP.pgPolicy))).toEqual([
    '2.1>2.2',
    '2.2>2.1',
    '2.3>2.4',
    '2.4>2.3',
  ]);
  const policy = network.sent(PROTOCOL.vgp, VGP.vgPolicy).findLast(({ from }) => from === '2.3');
  expect(decode(VG_POLICY, policy.message.body).policies).toEqual([
    { id: 1, groups: [[{ gateway: 0x401, components: [1] }]] },
  ]);
});

test('§3.1.3 a representative passes on what a peer missed while the two were apart', () => {
  const network = settled(WIDE).run(4);
  network.cuts = new Set(['2.3-2.4']);
  network.run(6).cuts = new Set(['2.3-2.4', '1.1-2.1', '1.1-2.2']);
  network.run(6).cuts.delete('2.3-2.4');
  expect(virtual(network.run(4), '2.4')[0]).toBe('to1 down 1,2 > ');
});

test('§3.5.6 a report about another virtual gateway, or from outside the domain, is refused', () => {
  const network = settled(WIDE);
  const report = (source, gateway) =>
    network.seal(
      source,
      PROTOCOL.vgp,
      VGP.vgConnect,
      encode(VG_CONNECT, { gateway, request: false, peers: [] }),
    );
  expect(network.inject('2.3', '2.1', report('2.3', 0x901))).toMatchObject([{ body: bytes('03 0009 01') }]);
  expect(network.inject('1.1', '2.1', report('2.3', 0x401))).toMatchObject([{ body: bytes('03 0004 01') }]);
  expect(virtual(network, '2.1')[1]).toBe('to4 up 3,4 > 1');
});

test('§3.4.1 a request is answered with the same kind of report', () => {
  const network = settled(WIDE).run(4);
  const body = encode(PG_CONNECT, {
    gateway: 0x101,
    request: true,
    reachable: [{ entity: 1, component: 1 }],
    unreachable: [],
  });
  network.inject('2.2', '2.1', network.seal('2.2', PROTOCOL.vgp, VGP.pgConnect, body));
  expect(pairs(network.run(1).sent(PROTOCOL.vgp, VGP.pgConnect))).toEqual(['2.1>2.2']);
});

test('after any failures and splits, each gateway sees its component, and all that is behind it', () => {
  const network = settled(WIDE);
  const gateways = [1, 2, 3, 4];
  const far = (n) => (n < 3 ? 1 : 4);
  const fates = fc.array(fc.record({ side: fc.boolean(), linked: fc.boolean(), restarts: fc.boolean() }), {
    minLength: 4,
    maxLength: 4,
  });
  return fc.assert(
    fc.property(fates, (fate) => {
      const withMe = (n) => gateways.filter((m) => fate[m - 1].side === fate[n - 1].side);
      network.cuts = new Set(
        gateways.flatMap((n) => [
          ...gateways.filter((m) => !withMe(n).includes(m)).map((m) => `2.${n}-2.${m}`),
          ...(fate[n - 1].linked ? [] : [`2.${n}-${far(n)}.1`]),
        ]),
      );
      for (const n of gateways) if (fate[n - 1].restarts) network.start(`2.${n}`);
      network.clear().run(11, 500);
      for (const n of gateways) {
        const expected = [1, 4].map((domain) => {
          const members = withMe(n).filter((m) => far(m) === domain);
          const up = members.some((m) => fate[m - 1].linked);
          return `to${domain} ${up ? 'up' : members.length > 0 ? 'down' : 'unreachable'} ${members.join()} > ${up ? 1 : ''}`;
        });
        expect([network.at(`2.${n}`).connections.component, virtual(network, `2.${n}`)]).toEqual([
          withMe(n)[0],
          expected,
        ]);
      }
    }),
    { numRuns: Number(process.env.RUNS ?? 15), endOnFailure: true },
  );
});
