import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { KIND, PROTOCOL } from '../cmtp/codec.ts';
import { DATA_PROTOCOL, encodeData } from '../data/codec.ts';
import { decode, encode } from '../layout.ts';
import { bytes, datagram, FIVE, idOf, LINE, Network, settled } from '../network.fixture.ts';
import { ROUTE_REQUEST, RSQP } from '../rsqp/codec.ts';
import { noticeLayout, PCP, SETUP } from './codec.ts';

const ALL = ['1.1', '2.1', '3.1', '4.1'];
const NOT_2 = { 2: { transitPolicies: [] } };
const hop = (domain, more) => ({ via: 1, domain, component: 1, policies: domain === 4 ? [] : [1], ...more });
const id = { originator: idOf('1.1'), directions: 3, local: 1 };
const transit = (policy) => ({ transitPolicies: { id: 1, ...policy } });
const source = (policy) => ({ sourcePolicies: { name: 'all', ...policy } });
const isSetup = ({ message }) => message?.protocol === PROTOCOL.pcp && message.type === PCP.setup;

function setupOf(more) {
  const flow = {
    source: 1,
    hostSet: 0,
    userClass: 0,
    destination: 4,
    target: 0,
    services: [],
    expedited: null,
  };
  return encode(SETUP, { id, ...flow, hops: [hop(2), hop(3), hop(4)], ...more });
}

/** Gives it to 2.1, and returns what comes back. */
function offer(network, more, { type = PCP.setup, by = '1.1', ...fields } = {}) {
  const answers = network.inject('1.1', '2.1', network.seal(by, PROTOCOL.pcp, type, setupOf(more), fields));
  return answers
    .filter(({ kind }) => kind === KIND.datagram)
    .map((answer) => ({
      type: Object.keys(PCP)[answer.type],
      by: answer.source.domain,
      ...decode(noticeLayout(answer.type), answer.body).reason,
    }));
}

function established(links, settings) {
  const network = settled(links, settings);
  expect(network.send()).not.toBeNull();
  return network.clear();
}

test('§7.1 the first packet sets a path up and follows it, and the next need no more', () => {
  const network = settled(LINE);
  expect(network.send()).toBe('1.1 2.1 3.1 4.1');
  expect(network.notices.join()).toBe(
    '1.1>2.1 setup,2.1>3.1 setup,3.1>4.1 setup,4.1>3.1 accept,3.1>2.1 accept,2.1>1.1 accept',
  );
  expect(network.traces.map(({ at, name }) => `${at} ${name}`)).toEqual([
    '4.1 idpr transit',
    '3.1 idpr transit',
    '2.1 idpr transit',
    '1.1 idpr setup',
  ]);
  expect(new Set(network.traces.map(({ identity }) => identity)).size).toBe(1);
  expect([network.send(datagram(4, 1)), network.notices]).toEqual(['4.1 3.1 2.1 1.1', []]);
  expect(network.run(1).paths('2.1')).toMatchObject([
    {
      role: 'transit',
      state: 'established',
      previous: '1.1',
      next: '3.1',
      route: [1, 2, 3, 4],
      messages: 2,
      bytes: 112,
    },
  ]);
});

describe('§7.4 a gateway checks a SETUP', () => {
  test.each([
    [
      transit({ access: { entry: 'to4', exit: 'to2' } }),
      {},
      { type: 'refuse', by: 3, name: 'gateway-access', policy: 1 },
    ],
    [
      transit({ access: { entry: 'to2', exit: 'to4' } }),
      {},
      { type: 'refuse', by: 3, name: 'gateway-access', policy: 1 },
    ],
    [
      transit({ traffic: { notFrom: '1/7' } }),
      { hostSet: 7 },
      { type: 'refuse', by: 3, name: 'source-destination', policy: 1 },
    ],
    [transit({ userClasses: 2 }), {}, { type: 'refuse', by: 3, name: 'user-class', policy: 1 }],
    [transit({ notDuring: '11:00-13:00' }), {}, { type: 'refuse', by: 3, name: 'time-of-day', policy: 1 }],
    [
      {},
      { hops: [hop(2), hop(3, { policies: [] }), hop(4)] },
      { type: 'refuse', by: 3, name: 'gateway-access', policy: 0 },
    ],
    [
      {},
      { hops: [hop(2), hop(3), hop(4, { component: 2 })] },
      { type: 'refuse', by: 3, name: 'component-unreachable', domain: 4, component: 2 },
    ],
    [{}, { target: 100 }, { type: 'refuse', by: 4, name: 'target-unreachable' }],
    [{}, { source: 5 }, { type: 'refuse', by: 2, name: 'source-destination', policy: 1 }],
    [{}, { destination: 5 }, { type: 'refuse', by: 2, name: 'source-destination', policy: 1 }],
    [
      {},
      { hops: [hop(3), hop(2), hop(5)] },
      { type: 'error', by: 2, name: 'unknown-gateway', gateway: 0x501 },
    ],
    [{}, { hops: [hop(3), hop(4)] }, { type: 'error', by: 2, name: 'domain-absent' }],
    [
      {},
      { hops: [hop(2), hop(3, { policies: [1, 9] }), hop(4)] },
      { type: 'error', by: 3, name: 'unknown-policy', policy: 9 },
    ],
    [
      {},
      { hops: [hop(3), hop(2)], destination: 2 },
      { type: 'refuse', by: 2, name: 'gateway-access', policy: 1 },
    ],
  ])('%j and %j: %j', (settings, setup, answer) => {
    const network = settled(LINE, { 3: settings });
    expect([offer(network, setup), network.holders]).toEqual([[answer], []]);
  });

  test('§7.4.3 for a virtual gateway that is down, or cannot be reached', () => {
    const network = settled('1.1-2.1 2.1-3.1 3.2-4.1');
    network.cuts = new Set(['3.2-4.1']);
    expect(offer(network.run(6))).toEqual([{ type: 'refuse', by: 3, name: 'gateway-down', gateway: 0x401 }]);
    network.cuts = new Set(['3.1-3.2']);
    expect(offer(network.run(6))).toEqual([
      { type: 'refuse', by: 3, name: 'gateway-unreachable', gateway: 0x401, policy: 1 },
    ]);
  });

  test('§7.4.1 for its identifier, also after the path has ended, and for who sealed it', () => {
    const network = settled(LINE);
    const active = [{ type: 'error', by: 2, name: 'path-active' }];
    expect(offer(network, {}, { by: '5.1' })).toEqual([]);
    expect(offer(network, { services: [{ type: 99, value: 0 }] })).toEqual([{ type: 'accept', by: 4 }]);
    expect(network.events).toContain('2.1 unrecognized');
    expect([offer(network), network.notices]).toEqual([[], []]);
    expect(offer(network.run(1))).toEqual(active);
    network.inject(
      '1.1',
      '2.1',
      network.seal(
        '1.1',
        PROTOCOL.pcp,
        PCP.teardown,
        encode(noticeLayout(PCP.teardown), { id, reason: { name: 'preempted' } }),
      ),
    );
    expect([offer(network), network.holders]).toEqual([active, []]);
  });

  test('§7.2 expedited data is delivered, and a path without directions leaves nothing', () => {
    const network = settled(LINE);
    expect(offer(network, { id: { ...id, directions: 0 }, expedited: datagram() })).toEqual([
      { type: 'accept', by: 4 },
    ]);
    expect([network.hosts, network.holders]).toEqual([[{ at: '4.1', packet: datagram() }], []]);
  });
});

test('§7.6.7 a TEARDOWN changes nothing unless it is for a path, from a neighbour on it, and by a domain on it', () => {
  const network = established('1.1-2.1 2.1-4.1 2.1-5.1');
  const { setup } = network.at('2.1').control.paths.all()[0];
  for (const [from, by, path] of [
    ['1.1', '1.1', id],
    ['5.1', '1.1', setup.id],
    ['1.1', '5.1', setup.id],
  ]) {
    const body = encode(noticeLayout(PCP.teardown), { id: path, reason: { name: 'preempted' } });
    expect(network.inject(from, '2.1', network.seal(by, PROTOCOL.pcp, PCP.teardown, body))).toMatchObject([
      { body: Uint8Array.of(3, ...body.subarray(0, 8)) },
    ]);
    expect(network.holders).toHaveLength(3);
  }
});

describe('§7.4.4 resources', () => {
  const toEach = { 1: { sourcePolicies: [1, 2, 3].map((protocol) => ({ name: `p${protocol}`, protocol })) } };
  const flow = (protocol) => datagram(1, 4, { protocol });

  test('a new path is refused, until one has been idle; then the least recently used goes', () => {
    const network = settled(LINE, { ...toEach, 3: { maxPaths: 2 } });
    expect([1, 2, 1, 3].map((n) => network.run(2).send(flow(n)) !== null)).toEqual([true, true, true, false]);
    expect(network.notices).toContain('2.1>1.1 refuse no-resources');
    expect(network.run(2).skip(300).send(flow(3))).not.toBeNull();
    expect(network.notices).toEqual(
      expect.arrayContaining(['2.1>1.1 teardown preempted', '3.1>4.1 teardown preempted']),
    );
    expect(network.paths('1.1').map(({ sourcePolicy }) => sourcePolicy)).toEqual(['p1', 'p3']);
  });

  test('gateways are taken in turn, and a full one is passed over', () => {
    const network = settled(FIVE, { ...toEach, ...NOT_2 });
    expect([1, 2].map((n) => network.send(flow(n)))).toEqual(['1.1 3.1 5.1 4.1', '1.1 3.2 5.1 4.1']);
    const { plan } = network.at('3.1');
    plan.config = { ...plan.config, maxPaths: 1 };
    expect(network.send(flow(3))).toBe('1.1 3.2 5.1 4.1');
    expect(network.notices).toContain('3.1>1.1 refuse no-resources');
  });
});

describe('§7.4.6 the originator', () => {
  test('asks for a refresh after a refusal, and takes another route', () => {
    const network = settled();
    network.loses = ({ message }) => message?.protocol === PROTOCOL.flooding;
    network.reload(2, transit({ userClasses: 9 }));
    expect(network.send()).toBe('1.1 3.1 5.1 4.1');
    const requests = network
      .sent(PROTOCOL.rsqp, RSQP.routeRequest)
      .map(({ message }) => decode(ROUTE_REQUEST, message.body));
    expect(requests.slice(0, 2)).toMatchObject([{ flags: 4 }, { flags: 3, refresh: 2 }]);
  });

  test('tries a silent route twice, with two identifiers, before another', () => {
    const network = settled();
    network.loses = ({ to, message }) =>
      to === '1.1' &&
      message?.kind === KIND.datagram &&
      message.protocol === PROTOCOL.pcp &&
      network.now < 17_000;
    network.send();
    const setups = network
      .run(14)
      .wire.filter((one) => isSetup(one) && one.from === '1.1' && one.message.kind === KIND.datagram);
    expect(setups.map(({ to }) => to)).toEqual(['2.1', '2.1', '3.1']);
    expect(new Set(setups.map(({ message }) => decode(SETUP, message.body).id.local)).size).toBe(3);
    expect([network.hosts.map(({ at }) => at), network.holders]).toEqual([
      ['4.1'],
      ['1.1', '3.1', '4.1', '5.1'],
    ]);
  });

  test('gives up after three routes', () => {
    const middles = [2, 3, 5, 6];
    const network = settled(middles.map((n) => `1.1-${n}.1 ${n}.1-4.1`).join(' '));
    network.loses = ({ message }) => message?.protocol === PROTOCOL.flooding;
    for (const n of middles) network.reload(n, { transitPolicies: [] });
    expect(network.send()).toBeNull();
    expect(network.notices.filter((text) => text.endsWith('error unknown-policy'))).toHaveLength(3);
    expect(network.traces.at(-1)).toMatchObject({ name: 'idpr setup', error: '3 routes failed' });
  });

  test('holds 64 packets of a flow meanwhile', () => {
    const network = settled(LINE);
    network.loses = isSetup;
    for (let n = 0; n < 65; n++) network.send();
    expect(network.drops).toEqual(['1.1 awaiting-path']);
    network.loses = () => false;
    expect(network.run(2).hosts).toHaveLength(64);
  });
});

describe('§7.4.7 a path ends', () => {
  test.each([
    [{ time: '2m' }, 118],
    [{ messages: 2 }, 0],
    [{ bytes: 120 }, 0],
  ])('after %j, and the next packet gets a new one', (lifetime, seconds) => {
    const network = established(LINE, { 1: source({ lifetime }) });
    network.send();
    expect(network.skip(seconds).run(1).holders).toEqual(ALL);
    network.send();
    expect(network.run(2).holders).toEqual([]);
    expect(network.notices).toContain('3.1>4.1 teardown lifetime-over');
    expect(network.send()).not.toBeNull();
  });

  test('after an hour, if its SETUP names no lifetime', () => {
    const network = settled(LINE);
    offer(network);
    expect([network.skip(3590).holders.length, network.skip(10).holders.length]).toEqual([3, 0]);
  });

  test('when a transit policy no longer serves it, but not for another change', () => {
    const network = established(LINE);
    network.reload(3, transit({ delay: 5 }));
    expect(network.run(1).holders).toEqual(ALL);
    network.reload(3, transit({ traffic: { notTo: 4 } }));
    expect(network.notices).toEqual(
      ['3.1>2.1', '3.1>4.1', '2.1>1.1'].map((way) => `${way} teardown gateway-unreachable`),
    );
    expect(network.holders).toEqual([]);
  });

  test('when the hours of its policy do', () => {
    const network = established(LINE, { 3: transit({ during: 'mon 11:00-12:01' }) });
    expect([network.skip(52).holders, network.run(2).holders]).toEqual([ALL, []]);
  });

  test('when its source policy changes', () => {
    const network = established();
    network.reload(1, source({ exclude: 2 }));
    expect([network.holders, network.send()]).toEqual([[], '1.1 3.1 5.1 4.1']);
  });
});

describe('§7.5 repair', () => {
  const WIDE = '1.1-2.1 2.2-3.1 2.3-3.1 3.1-4.1';
  const PAIRS = '1.1-2.1 2.1-3.1 2.2-3.2 3.1-4.1 3.2-4.1';

  test.each([
    ['an adjacent gateway', FIVE, '3.1', '1.1 3.2 5.1 4.1'],
    ['a link into a domain', FIVE, '1.1-3.1', '1.1 3.2 5.1 4.1'],
    ['a link out of one', FIVE, '3.1-5.1', '1.1 3.1 3.2 5.1 4.1'],
    ['an exit gateway', WIDE, '2.2', '1.1 2.1 2.3 3.1 4.1'],
    ["a gateway whose peer only one's own peer reaches", PAIRS, '3.1', '1.1 2.1 2.2 3.2 4.1'],
    ['the target', '1.1-2.1 2.1-4.1 2.1-4.2', '4.1', '1.1 2.1 4.2'],
  ])('keeps the path after the loss of %s', (_name, links, lost, way) => {
    const network = established(links, links === FIVE ? NOT_2 : {});
    const [{ id }] = network.paths('1.1');
    if (!network.entities.delete(lost)) network.cuts.add(lost);
    expect(network.run(18).events.filter((text) => text.endsWith('path-repaired'))).toHaveLength(1);
    expect(network.holders).toEqual(way.split(' ').sort());
    expect([network.send(), network.paths('1.1')[0].id]).toEqual([way, id]);
    expect(network.send(datagram(4, 1), way.slice(-3))).toBe(way.split(' ').reverse().join(' '));
  });

  test('without another gateway, both halves are torn down, and traffic gets another route', () => {
    const network = established('1.1-2.1 2.1-3.1 3.1-6.1 6.1-4.1');
    network.cuts.add('2.1-3.1');
    expect(network.run(18).notices).toEqual([
      '2.1>1.1 teardown gateway-down',
      '3.1>6.1 teardown cannot-repair',
      '6.1>4.1 teardown cannot-repair',
    ]);
    const other = established();
    other.entities.delete('2.1');
    expect(other.run(6).send()).toBe('1.1 3.1 5.1 4.1');
  });

  test('§7.5.1 a gateway that has forgotten a path says so, and is told of it again', () => {
    const network = established(LINE);
    const { paths } = network.at('3.1').control;
    paths.remove(paths.all()[0]);
    expect(network.send()).toBeNull();
    expect(network.notices).toEqual([
      '3.1>2.1 error unknown-path',
      '2.1>3.1 repair',
      '3.1>4.1 repair',
      '4.1>3.1 accept',
      '3.1>2.1 accept',
    ]);
    expect(network.send()).toBe('1.1 2.1 3.1 4.1');
  });

  test('§7.5.1 after a day without failure, it only logs that', () => {
    const network = settled(LINE).skip(24 * 3600);
    const data = encodeData({ contents: 4, id: { ...id, directions: 1 }, timestamp: 0 }, bytes(''));
    expect([network.inject('1.1', '2.1', data, DATA_PROTOCOL), network.events]).toEqual([
      [],
      ['2.1 unknown-path'],
    ]);
  });

  test('§7.5.3 a REPAIR makes no path beyond the next virtual gateway', () => {
    const network = settled(LINE);
    expect([offer(network, {}, { type: PCP.repair }), network.holders]).toEqual([
      [{ type: 'refuse', by: 3, name: 'no-such-path' }],
      [],
    ]);
  });

  test('a REPAIR that is not answered ends the path', () => {
    const network = established(FIVE, NOT_2);
    network.loses = ({ message, to }) =>
      to === '1.1' && message?.protocol === PROTOCOL.pcp && message.type === PCP.accept;
    network.entities.delete('3.1');
    expect(network.run(12).notices).toContain('1.1>3.2 teardown cannot-repair');
    expect(network.holders).toEqual([]);
  });
});

test('after any cuts, restarts and loss, traffic never passes a domain that refuses it, and in the end flows on one whole path', () => {
  const links = `${FIVE} 3.2-6.1 6.1-4.1`;
  const fault = fc.constantFrom(
    ...links.split(' '),
    '3.1-3.2',
    '1.1',
    '1.100',
    '3.1',
    '3.2',
    '4.1',
    '5.1',
    'mend',
  );
  return fc.assert(
    fc.property(
      fc.nat(),
      fc.array(fc.tuple(fault, fc.integer({ min: 1, max: 7 })), { minLength: 2, maxLength: 6 }),
      (seed, steps) => {
        const network = new Network(links, { 2: transit({ userClasses: 9 }) }, seed).run(5, 500);
        const { random } = network.at('1.1').host;
        const talk = (seconds) => {
          for (let n = 0; n < seconds; n++) {
            network.send();
            expect(network.run(1, 500).holders).not.toContain('2.1');
          }
        };
        network.loses = () => random() < 0.1;
        for (const [what, seconds] of steps) {
          if (what === 'mend') network.cuts.clear();
          else if (what.includes('-')) network.cuts.add(what);
          else network.start(what);
          talk(seconds);
        }
        [network.cuts, network.loses] = [new Set(), () => false];
        network.skip(30);
        talk(16);
        const way = network.send()?.split(' ');
        expect(way?.at(-1)).toBe('4.1');
        for (const name of way)
          expect(network.paths(name)).toContainEqual(
            expect.objectContaining({ id: network.paths('1.1')[0].id, state: 'established' }),
          );
        expect(network.skip(3600).run(1).holders).toEqual([]);
        expect(
          [...network.entities.values()].flatMap(({ control }) => [...control.paths.table.entries]),
        ).toEqual([]);
      },
    ),
    { numRuns: Number(process.env.RUNS ?? 8), endOnFailure: true },
  );
});
