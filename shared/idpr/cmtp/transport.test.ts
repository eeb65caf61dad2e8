import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { encode } from '../layout.ts';
import { bytes, datagram, keyOf, LINE, Network, settled } from '../network.fixture.ts';
import { SETUP } from '../pcp/codec.ts';
import { domainRows, gatewayRows } from '../views.ts';
import { KIND, PROTOCOL } from './codec.ts';
import { seal } from './integrity.ts';

const hop = (domain, policies) => ({ via: 1, domain, component: 1, policies });
const setup = (local) =>
  encode(SETUP, {
    id: { originator: { domain: 1, entity: 1 }, directions: 3, local },
    source: 1,
    hostSet: 0,
    userClass: 0,
    destination: 3,
    target: 0,
    services: [],
    expedited: null,
    hops: [hop(2, [1]), hop(3, [])],
  });

const changed = (at, byte) => (message) => message.fill(byte, at, at + 1);
const resealed =
  (change, key = keyOf(1)) =>
  (message) => {
    const result = change(message);
    seal(key, result, 20);
    return result;
  };

describe('a SETUP that would be accepted, but for one fault', () => {
  const network = settled(LINE);
  const gateway = network.at('2.1');
  const state = () => [gatewayRows(gateway), domainRows(gateway), network.holders];
  const good = (fields, body = setup(1)) => network.seal('1.1', PROTOCOL.pcp, 0, body, fields);
  const lengthened = (message) => {
    const longer = Buffer.concat([message, new Uint8Array(65_001)]);
    longer.writeUint16BE(longer.length, 16);
    return longer;
  };

  test.each([
    [1, 1, 'unknown-version', changed(0, 2)],
    [2, 0, 'unknown-message-type', changed(1, 3)],
    [2, 0, 'unknown-message-type', changed(1, 0x10)],
    [3, 2, 'unknown-scheme', changed(3, 9)],
    [4, 2, 'unacceptable-scheme', changed(3, 0)],
    [4, 2, 'unacceptable-scheme', changed(3, 1)],
    [5, 0, 'no-key', changed(5, 9)],
    [6, 0, 'wrong-integrity-value', changed(60, 0xff)],
    [6, 0, 'wrong-integrity-value', resealed((message) => message, keyOf(2))],
    [6, 0, 'wrong-integrity-value', (message) => message.subarray(0, 30)],
    [7, 0, 'wrong-length', resealed(changed(16, 1))],
    [7, 0, 'wrong-length', resealed(lengthened)],
    [8, 0, 'timestamp-out-of-range', () => good({ timestamp: network.seconds + 301 })],
    [9, 0, 'unknown-protocol', resealed(changed(2, 0x40))],
  ])('§2.3 gets NAK %i with %i for %s, and changes nothing', (error, information, event, damage) => {
    const [before, message] = [state(), damage(good())];
    const transaction = Buffer.from(message).readUint32BE(8);
    expect(network.inject('1.1', '2.1', message)).toMatchObject([
      { kind: KIND.nak, error, information, transaction },
    ]);
    expect(network.events).toContain(`2.1 ${event}`);
    expect(state()).toEqual(before);
  });

  test.each([
    ['VGP', 0, 1, '1.1', '2.1'],
    ['RSQP', 2, 1, '1.1', '1.100'],
    ['PCP', 3, 0, '1.1', '2.1'],
  ])(
    '%s has negative acknowledgements for an unknown type, and for age',
    (_name, protocol, type, from, to) => {
      const before = state();
      const answer = (...rest) => network.inject(from, to, network.seal(from, protocol, ...rest));
      expect(answer(9, setup(1))).toMatchObject([{ kind: KIND.ack, body: bytes('01 09') }]);
      expect(answer(type, setup(1), { timestamp: network.seconds - 300 })).toMatchObject([
        { kind: KIND.ack, body: bytes('02') },
      ]);
      expect(state()).toEqual(before);
    },
  );

  test('a body or a header that cannot be read, and a false ACK, are logged and not answered', () => {
    for (const [message, event] of [
      [good({}, setup(1).subarray(0, 25)), 'malformed'],
      [good().subarray(0, 19), 'malformed'],
      [good({ kind: KIND.ack }), 'unmatched-answer'],
      [changed(22, 9)(good({ kind: KIND.ack })), 'wrong-integrity-value'],
    ]) {
      expect(network.inject('1.1', '2.1', message)).toEqual([]);
      expect([network.events, network.holders]).toEqual([[`2.1 ${event}`], []]);
    }
  });

  test('a stranger is not answered', () => {
    network
      .clear()
      .at('2.1')
      .receive(datagram(9, 2, { protocol: 38 }));
    expect([network.drops, network.wire]).toEqual([['2.1 stranger'], []]);
  });

  test('without one it is accepted, and a replay gets only the ACK', () => {
    const message = good({ timestamp: network.seconds + 300 });
    network.inject('1.1', '2.1', message);
    expect(network.holders).toEqual(['2.1', '3.1']);
    expect(network.inject('1.1', '2.1', message)).toMatchObject([{ kind: KIND.ack, body: bytes('') }]);
    expect(network.notices).toEqual([]);
  });

  test('NAKs are limited to 100 a second', () => {
    network.run(1);
    const answers = Array.from({ length: 150 }, () => network.inject('1.1', '2.1', changed(0, 2)(good())));
    expect(answers.flat()).toHaveLength(100);
  });
});

test('§2.1 whatever is lost, a DATAGRAM goes out at most three times, is acted on at most once, and has one outcome', () => {
  const network = settled('1.1-2.1');
  const [sender, receiver] = [network.at('1.1'), network.at('2.1')];
  let acted;
  receiver.transport.on(PROTOCOL.pcp, [9], () => Uint8Array.of(++acted));
  return fc.assert(
    fc.property(
      fc.array(fc.constantFrom('datagram', 'ack', 'none'), { minLength: 3, maxLength: 3 }),
      (losses) => {
        const outcomes = [];
        const sent = () => network.sent(PROTOCOL.pcp, 9).length;
        acted = 0;
        network.clear().loses = ({ message }) =>
          message.type === 9 && losses[sent() - 1] === (message.kind ? 'ack' : 'datagram');
        const to = sender.connections.reachable('adjacent')[0];
        sender.transport.send(to, sender.transport.datagram(PROTOCOL.pcp, 9, bytes('')), (inform) =>
          outcomes.push(inform),
        );
        network.run(5, 500);
        const through = losses.indexOf('none');
        expect(outcomes).toEqual([through < 0 ? null : Uint8Array.of(1)]);
        expect([sent(), acted]).toEqual([
          through < 0 ? 3 : through + 1,
          Number(losses.some((loss) => loss !== 'datagram')),
        ]);
        expect(network.events.includes('1.1 undelivered')).toBe(through < 0);
      },
    ),
    { numRuns: 60 },
  );
});

test('§2.2 a NAK has the DATAGRAM sent again at once, within its three transmissions', () => {
  const network = settled('1.1-2.1');
  const { transport, connections } = network.at('1.1');
  const outcomes = [];
  transport.send(
    connections.reachable('adjacent')[0],
    transport.datagram(PROTOCOL.pcp, 9, bytes(''), network.seconds + 400),
    (inform) => outcomes.push(inform),
  );
  network.run(0.25);
  expect([network.sent(PROTOCOL.pcp, 9).length, outcomes]).toEqual([3, [null]]);
  expect(network.events).toContain('1.1 nak-received');
});

test.each([
  [{ env: 'KEY2' }, { env: 'KEY2' }, 'up'],
  [{ env: 'KEY2' }, { env: 'other' }, 'down'],
  ['none', 'none', 'up'],
  [{ env: 'KEY2' }, 'none', 'down'],
])('§1.6 a domain that is known by the key %o, and uses %o, is %s', (known, used, state) => {
  const network = new Network('1.1-2.1', {
    1: { domains: { 2: { key: known } } },
    2: { domains: { 2: { key: used } } },
  });
  expect(gatewayRows(network.run(5).at('1.1'))[0].state).toBe(state);
});
