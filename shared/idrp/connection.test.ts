import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  CEASE,
  ERROR,
  KEEPALIVE,
  OPEN,
  openBody,
  pdu,
  readPdu,
  REFRESH,
  UPDATE,
} from '../../test/idrp/wire.ts';
import { u32 } from '../../test/support/attributes.ts';
import { rdiOfAs } from '../net/domain-identifier.ts';
import { seededRandom } from '../net/random.ts';
import { Connection } from './connection.ts';
import { decodeUpdate } from './update.ts';
import { Validation } from './validation.ts';

const MAX = 2 ** 32 - 1;
const EMPTY_UPDATE = '00000000';

/** AS 1, whose OPEN has the number 100. Its peer is AS 2, and starts at 500. */
class End {
  now = 0;
  sent = [];
  /** For each connection. */
  received = [];
  closes = [];
  discards = [];

  constructor({ asn = 1, holdTime = 90, password = '', last = 99, read = decodeUpdate, ...terms } = {}) {
    const validation = (this.validation = new Validation(password ? 'password' : 'checksum', password));
    const open = { holdTime, maxPduSize: 4096, domain: rdiOfAs(asn), confederations: [] };
    this.connection = new Connection(
      {
        open: { ...open, authenticationCode: validation.code },
        peerDomain: rdiOfAs(3 - asn),
        validation,
        credit: 4,
        passive: false,
        retryMs: 2000,
        closeWaitMs: 10_000,
        ...terms,
      },
      {
        send: (bytes) => this.sent.push(bytes),
        established: () => this.received.push([]),
        update: (body) => this.received.at(-1).push(read(body) && Buffer.from(body).toString('hex')),
        refresh: (opcode) => this.received.at(-1).push(opcode),
        closed: (reason) => this.closes.push(reason),
        discarded: (why) => this.discards.push(why),
      },
      last,
    );
    this.connection.start(0);
  }

  get state() {
    return this.connection.state;
  }

  /** What it sends until then. */
  wait(ms = 0) {
    const end = this.now + ms;
    while (this.connection.deadline <= end)
      this.connection.tick((this.now = Math.max(this.now, this.connection.deadline)));
    this.now = end;
    return this.sent.splice(0).map(readPdu);
  }

  /** Its answers. */
  give(type, body = [], flow = {}) {
    const bytes = pdu(type, body, { sequence: 501, ack: 100, ...flow });
    this.validation.seal(bytes);
    this.connection.receive(bytes, this.now);
    return this.wait();
  }

  write(count) {
    for (let n = 0; n < count; n++) this.connection.write(pdu(UPDATE, EMPTY_UPDATE));
    return this.wait();
  }
}

function endIn(state, settings = {}, open = {}) {
  const end = new End({ passive: state === 'closed', ...settings });
  const [ours] = end.wait();
  if (state === 'open-rcvd') end.give(OPEN, openBody(), { sequence: 500, ack: 0 });
  if (state === 'established') end.give(OPEN, openBody(open), { sequence: 500, ack: ours.sequence, ...open });
  if (state === 'close-wait') end.give(KEEPALIVE);
  expect(end.state).toBe(state);
  return end;
}

const NAMES = ['', 'OPEN', 'UPDATE', 'ERROR', 'KEEPALIVE', 'CEASE', 'REFRESH'];
const words = (pdus) => pdus.map(({ type, body }) => (type === ERROR ? body.slice(0, 4) : NAMES[type]));
const numbers = (pdus) => pdus.map(({ sequence }) => sequence);

describe('table 2', () => {
  const STATES = ['closed', 'open-rcvd', 'open-sent', 'close-wait', 'established'];
  const stop = (end) => (end.connection.stop('asked', end.now), end.wait());
  const giving =
    (...what) =>
    (end) =>
      end.give(...what);
  /** The next state and what is sent, from each of those. An ERROR is shown by its code and subcode. */
  // prettier-ignore
  const TABLE = [
    ['stop', stop, 'closed|close-wait CEASE|close-wait CEASE|close-wait|close-wait CEASE'],
    ['a header error', giving(9), 'closed|open-rcvd|open-sent|close-wait|established'],
    ['KEEPALIVE', giving(KEEPALIVE), 'closed|established|close-wait 0443|close-wait CEASE|established'],
    ['KEEPALIVE with a wrong ACK', giving(KEEPALIVE, [], { ack: 7 }), 'closed|close-wait 0442|close-wait 0443|close-wait CEASE|established'],
    ['CEASE', giving(CEASE, [], { sequence: 7 }), 'closed|closed CEASE|closed CEASE|closed|closed CEASE'],
    ['ERROR', giving(ERROR, 'ffff', { sequence: 7 }), 'closed|closed CEASE|closed CEASE|closed CEASE|closed CEASE'],
    ['OPEN', giving(OPEN, openBody()), 'open-rcvd OPEN|established KEEPALIVE|established KEEPALIVE|close-wait CEASE|close-wait 0415'],
    ['OPEN without an ACK', giving(OPEN, openBody(), { ack: 0 }), 'open-rcvd OPEN|open-rcvd OPEN|open-rcvd OPEN|close-wait CEASE|close-wait 0415'],
    ['OPEN with errors', giving(OPEN, openBody({ hold: 1 })), 'closed|close-wait 0108|close-wait 0108|close-wait CEASE|close-wait 0108'],
    ['UPDATE', giving(UPDATE, EMPTY_UPDATE), 'closed|established KEEPALIVE|close-wait 0423|close-wait CEASE|established KEEPALIVE'],
    ['UPDATE with errors', giving(UPDATE, '00000001'), 'closed|close-wait 0201|close-wait 0423|close-wait CEASE|close-wait 0201'],
    ['RIB REFRESH', giving(REFRESH, '0100'), 'closed|established KEEPALIVE|close-wait 0463|close-wait CEASE|established KEEPALIVE'],
    ['RIB REFRESH with errors', giving(REFRESH, '0900'), 'closed|close-wait 0501|close-wait 0463|close-wait CEASE|close-wait 0501'],
    ['the end of no refresh', giving(REFRESH, '0300'), 'closed|close-wait 0465|close-wait 0463|close-wait CEASE|close-wait 0465'],
  ];

  test.each(TABLE)('%s', (_, happen, expected) => {
    const outcomes = STATES.map((state) => {
      const end = endIn(state);
      const answers = words(happen(end));
      return [end.state, ...answers].join(' ');
    });
    expect(outcomes).toEqual(expected.split('|'));
  });
});

describe('opening', () => {
  test('the first OPEN offers credit, and acknowledges nothing', () => {
    expect(new End().wait()).toMatchObject([{ type: OPEN, sequence: 100, ack: 0, offered: 4, available: 0 }]);
  });

  test('a listener answers with an acknowledgement, and the credit that it was given', () => {
    const answers = endIn('closed').give(OPEN, openBody(), { sequence: 500, ack: 0, offered: 9 });
    expect(answers).toMatchObject([{ type: OPEN, sequence: 100, ack: 500, available: 9 }]);
  });

  test('an error in an OPEN acknowledges it; a listener only notes it', () => {
    const wrong = [OPEN, openBody({ domain: 9 }), { sequence: 77 }];
    expect(endIn('open-sent').give(...wrong)).toMatchObject([{ type: ERROR, ack: 77 }]);
    const listener = endIn('closed');
    expect([listener.give(...wrong), listener.discards]).toEqual([[], ['open']]);
  });

  test('OPEN is repeated for longer than CloseWaitDelay, and the next attempt has a higher number', () => {
    const end = endIn('open-sent');
    expect(numbers(end.wait(31_999))).toEqual(Array(15).fill(100));
    expect([words(end.wait(1)), end.closes]).toEqual([['CEASE'], ['the peer does not answer']]);
    expect([end.wait(9999), end.state]).toEqual([[], 'close-wait']);
    expect(end.wait(2001)).toMatchObject([{ type: OPEN, sequence: 101 }]);
  });

  test('nothing is sent or answered before the start, or after a stop', () => {
    const end = new End();
    end.connection.stop('asked', 0);
    expect([end.wait(60_000), end.give(OPEN, openBody())]).toEqual([[], []]);
    end.connection.start(end.now + 150_000);
    expect([end.wait(149_999), end.give(OPEN, openBody())]).toEqual([[], []]);
    expect(words(end.wait(1))).toEqual(['OPEN']);
  });

  test.each(['closed', 'open-sent', 'open-rcvd', 'established'])(
    'a wrong pattern changes nothing in %s',
    (state) => {
      const end = endIn(state);
      end.validation = new Validation('password', 'other');
      const opens = [{ version: 9 }, { parameters: '00010103' }].map((fields) =>
        end.give(OPEN, openBody(fields)),
      );
      expect([...opens, end.give(CEASE)].flat()).toEqual([]);
      expect([end.state, end.discards]).toEqual([state, Array(3).fill('validation')]);
    },
  );
});

describe('the hold time', () => {
  test.each([
    [90, 9],
    [9, 90],
  ])('is the smaller of %i and %i s', (holdTime, hold) => {
    const end = endIn('established', { holdTime }, { hold });
    expect([words(end.wait(2999)), words(end.wait(1))]).toEqual([[], ['KEEPALIVE']]);
    end.give(KEEPALIVE);
    end.wait(5000);
    end.give(KEEPALIVE, [], { sequence: 499 });
    expect(words(end.wait(3999))).toEqual(['KEEPALIVE']);
    expect([words(end.wait(1)), end.state]).toEqual([['0300'], 'close-wait']);
  });

  test('of 0 means silence, until a PDU goes unacknowledged', () => {
    const end = endIn('established', {}, { hold: 0 });
    expect([end.wait(1e9), end.state]).toEqual([[], 'established']);
    end.write(1);
    expect(words(end.wait(90_000)).at(-1)).toBe('CEASE');
  });
});

describe('flow control', () => {
  test('no more is sent than the credit, which is never taken back', () => {
    const end = endIn('established', {}, { offered: 3 });
    expect(end.write(9).map(({ sequence, available }) => [sequence, available])).toEqual([
      [101, 2],
      [102, 1],
      [103, 0],
    ]);
    expect(numbers(end.give(KEEPALIVE, [], { ack: 102, offered: 3 }))).toEqual([104, 105]);
    expect(end.give(KEEPALIVE, [], { ack: 101, offered: 3 })).toEqual([]);
    expect(end.give(KEEPALIVE, [], { ack: 900, offered: 3 })).toEqual([]);
    expect(numbers(end.give(KEEPALIVE, [], { ack: 105, offered: 200 }))).toEqual([106, 107, 108, 109]);
    end.give(KEEPALIVE, [], { ack: 109, offered: 0 });
    expect(end.write(2)).toHaveLength(2);
  });

  test('new credit is answered, and offered again to a peer that believes it has none', () => {
    const end = endIn('established', {}, { offered: 0 });
    expect(end.give(KEEPALIVE, [], { offered: 5 })).toMatchObject([{ type: KEEPALIVE, available: 5 }]);
    end.give(KEEPALIVE, [], { available: 0 });
    expect(end.wait(3000).map(({ offered }) => offered)).toEqual([4, 4, 4]);
    end.give(KEEPALIVE);
    expect(end.wait(20_000).length).toBeLessThanOrEqual(1);
  });

  test('a peer that gives no credit for 8 minutes is closed, if anything waits for it', () => {
    const [idle, end] = [0, 1].map(() => endIn('established', { holdTime: 0 }, { offered: 1 }));
    end.wait(1e6);
    idle.write(1);
    end.write(2);
    for (const each of [idle, end]) each.give(KEEPALIVE, [], { ack: 101, offered: 0 });
    expect([idle.wait(1e9), end.wait(479_999), words(end.wait(1))]).toEqual([[], [], ['CEASE']]);
    expect(end.closes).toEqual(['the peer gives no credit']);
  });

  test('early PDUs wait for their turn; replays and those beyond the credit are counted', () => {
    const end = endIn('established');
    const acks = [503, 502, 505, 502, 501, 501, 0].map(
      (sequence) => end.give(UPDATE, ['0001 0009 0004', u32(sequence), '0000'], { sequence })[0].ack,
    );
    expect(acks).toEqual([500, 500, 500, 500, 503, 503, 503]);
    expect(end.received[0].map((body) => parseInt(body.slice(12, 20), 16))).toEqual([501, 502, 503]);
    expect(end.discards).toEqual(Array(4).fill('sequence'));
  });

  test('a replayed OPEN leaves the connection alone', () => {
    const end = endIn('established');
    expect(words(end.give(OPEN, openBody(), { sequence: 500 }))).toEqual(['KEEPALIVE']);
    expect([end.state, end.discards]).toEqual(['established', ['sequence']]);
  });

  test('a PDU is repeated until the hold time has passed, though the peer is heard', () => {
    const end = endIn('established', { holdTime: 9 });
    end.write(1);
    const repeats = end.wait(8000);
    end.give(KEEPALIVE);
    expect(repeats.length).toBeGreaterThan(3);
    expect(new Set(repeats.map(({ type, sequence }) => `${type} ${sequence}`))).toEqual(new Set(['2 101']));
    expect([words(end.wait(1000)).at(-1), end.closes]).toEqual(['CEASE', ['the peer does not acknowledge']]);
  });

  test('one timeout serves every loss in a window, and the next round trip is timed', () => {
    const end = endIn('established', {}, { offered: 5 });
    const acknowledge = (ack) => numbers(end.give(KEEPALIVE, [], { ack, offered: 5 }));
    end.write(7);
    expect([numbers(end.wait(199)), numbers(end.wait(1))]).toEqual([[], [101]]);
    expect([acknowledge(102), acknowledge(104), acknowledge(105)]).toEqual([[103], [105], [106, 107]]);
    end.wait(10);
    acknowledge(106);
    expect([14, 1, 5, 9, 1].map((ms) => end.wait(ms).length)).toEqual([0, 1, 1, 0, 1]);
  });

  test('numbers wrap to 1, once the highest has been acknowledged', () => {
    const end = endIn('established', { last: MAX - 3 }, { sequence: MAX - 1 });
    expect(numbers(end.write(4))).toEqual([MAX - 1, MAX]);
    expect(end.give(KEEPALIVE, [], { sequence: MAX, ack: MAX - 1 })).toEqual([]);
    expect(numbers(end.give(UPDATE, EMPTY_UPDATE, { sequence: MAX, ack: MAX }))).toEqual([1, 2]);
    expect(end.give(UPDATE, EMPTY_UPDATE, { sequence: 1, ack: 2 })).toMatchObject([{ ack: 1 }]);
    expect(end.received).toEqual([[EMPTY_UPDATE, EMPTY_UPDATE]]);
  });
});

test('through loss, damage, copies, reordering and restarts, each connection delivers in order, and the last all', () => {
  const COUNT = 60;
  const side = fc.record({
    last: fc.oneof(fc.nat(MAX - 1), fc.integer({ min: MAX - COUNT, max: MAX })),
    credit: fc.constantFrom(1, 2, 16, 255),
    holdTime: fc.constantFrom(0, 3, 90),
  });
  const faults = fc.constantFrom(0, 0.1, 0.3);
  return fc.assert(
    fc.property(side, side, fc.boolean(), faults, fc.nat(), (one, other, passive, rate, seed) => {
      const random = seededRandom(seed);
      const settings = [
        { ...one, asn: 1 },
        { ...other, asn: 2, passive },
      ];
      const start = (n, more = {}) => new End({ ...settings[n], password: 'key', read: () => true, ...more });
      const ends = [start(0), start(1)];
      const expected = Array.from({ length: COUNT }, (_, n) => u32(n).toString('hex'));
      let flying = [];
      for (let now = 0; now < 200_000;) {
        const happens = (share = 1) => now < 20_000 && random() < rate * share;
        // A listener that has lost its memory is noticed only through a hold time.
        if (happens(0.01)) ends[0] = start(0, { last: Math.floor(random() * MAX) });
        for (const { at, to, bytes } of flying) if (at <= now) ends[to].connection.receive(bytes, now);
        flying = flying.filter(({ at }) => at > now);
        for (const [n, end] of ends.entries()) {
          if (end.state === 'established' && end.wroteFor !== end.received.length) {
            end.wroteFor = end.received.length;
            end.connection.write(Buffer.concat(expected.map((body) => pdu(UPDATE, body))));
          }
          end.connection.tick(now);
          for (const sent of end.sent.splice(0)) {
            for (let copies = 1 + happens() - happens(); copies > 0; copies--) {
              const bytes = happens(0.3) ? sent.with(Math.floor(random() * sent.length), 0xa5) : sent;
              flying.push({ at: now + 1 + (happens() ? 300 * random() : 0), to: 1 - n, bytes });
            }
          }
        }
        now = Math.max(
          now + 1,
          Math.min(...flying.map(({ at }) => at), ...ends.map((end) => end.connection.deadline)),
        );
      }
      for (const { state, received } of ends) {
        for (const bodies of received) expect(bodies).toEqual(expected.slice(0, bodies.length));
        expect([state, received.at(-1).length]).toEqual(['established', COUNT]);
      }
    }),
    { numRuns: 60 },
  );
});
