import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../net/random.ts';
import { cease, NotificationError } from './notification.ts';
import { PeerMachine } from './peer-machine.ts';
import {
  codesOf,
  END_OF_RIB,
  KEEPALIVE,
  LOCAL,
  message,
  open,
  RESTART,
  RESTART_N,
  settingsOf,
} from './session.fixture.ts';

const NAMES = { 1: 'OPEN', 4: 'KEEPALIVE' };
const LOWER_ID = '01010101';
const UPDATE_ERROR = new NotificationError(3, 1, 'bad');
const DEFAULTS = settingsOf();

function words({ type, id, message: sent, farewell, graceful }) {
  if (type === 'send') return `${id} ${NAMES[sent[18]]}`;
  if (type !== 'close') return `${id} ${type}`;
  return [id, 'close', farewell && codesOf(farewell), graceful && 'graceful']
    .filter((word) => word === 0 || word)
    .join(' ');
}

/** A machine on a clock that tests turn, whose claims are granted at once. */
class Driver {
  now = 0;
  log = [];

  constructor(written, passive = true) {
    const settings = written ? settingsOf(written) : DEFAULTS;
    this.machine = new PeerMachine({
      local: LOCAL,
      settings,
      passive,
      random: seededRandom(1),
      restarting: () => false,
    });
    this.do({ type: 'start' });
  }

  do(event) {
    const from = this.log.length;
    for (const action of this.machine.handle(event, this.now)) {
      if (action.type.startsWith('claim')) this.do({ type: 'granted', id: action.id });
      else this.log.push({ ...action, at: this.now });
    }
    return this.log.slice(from).map(words);
  }

  receive(id, bytes) {
    return this.do({ type: 'message', id, messageType: bytes[18], body: bytes.subarray(19) });
  }

  establish(id, fields) {
    return [
      this.do({ type: 'accepted', id }),
      this.receive(id, open(fields)),
      this.receive(id, KEEPALIVE),
    ].flat();
  }

  /** Runs the next timer. */
  ring() {
    this.now = this.machine.deadline;
    return this.do({ type: 'tick', polled: true });
  }

  wait(seconds) {
    const [end, seen] = [this.now + seconds * 1000, []];
    while (this.machine.deadline <= end) seen.push(...this.ring());
    this.now = end;
    return seen;
  }
}

test('a dialled session goes through every state', () => {
  const peer = new Driver(null, false);
  expect([peer.log.map(words), peer.machine.state]).toEqual([['0 dial'], 'connect']);
  expect([peer.do({ type: 'connected', id: 0 }), peer.machine.state]).toEqual([['0 OPEN'], 'opensent']);
  expect([peer.receive(0, open()), peer.machine.state]).toEqual([['0 KEEPALIVE'], 'openconfirm']);
  expect([peer.receive(0, KEEPALIVE), peer.machine.state]).toEqual([['0 established'], 'established']);
  expect([peer.do({ type: 'stop', cease: cease(2, '') }), peer.machine.state]).toEqual([
    ['0 close 6/2'],
    'idle',
  ]);
  expect(peer.do({ type: 'accepted', id: 1 })).toEqual(['1 close 6/5']);
  expect(peer.machine.deadline).toBe(Infinity);
});

test.for([
  ['5/1', [KEEPALIVE]],
  ['5/1', [END_OF_RIB]],
  ['5/2', [open(), END_OF_RIB]],
  ['5/2', [open(), open()]],
  ['5/2', [open(), message(5, '0001 00 01')]],
  ['5/3', [open(), KEEPALIVE, open()]],
])('a message out of turn gets %s and its type', ([codes, messages]) => {
  const peer = new Driver();
  peer.do({ type: 'accepted', id: 1 });
  expect(messages.map((each) => peer.receive(1, each)).at(-1)).toEqual([`1 close ${String(codes)}`]);
  expect(peer.log.at(-1).farewell[21]).toBe(messages.at(-1)[18]);
});

test('DelayOpen waits for the timer or for the peer', () => {
  const peer = new Driver({ timers: { delayOpen: 5 } });
  expect(peer.do({ type: 'accepted', id: 1 })).toEqual([]);
  expect([peer.ring(), peer.now]).toEqual([['1 OPEN'], 5000]);
  expect([peer.ring(), peer.now]).toEqual([['1 close 4/0'], 245_000]);
  peer.do({ type: 'accepted', id: 2 });
  expect(peer.receive(2, open())).toEqual(['2 OPEN', '2 KEEPALIVE']);
});

test('keepalives are jittered, and the hold timer waits for a poll', () => {
  const peer = new Driver();
  peer.establish(1, { hold: 30 });
  peer.wait(29.9);
  const times = peer.log.filter((action) => words(action) === '1 KEEPALIVE').map(({ at }) => at);
  const gaps = times.slice(1).map((at, n) => at - times[n]);
  expect(new Set(gaps).size).toBeGreaterThan(1);
  expect(gaps.filter((gap) => gap < 7500 || gap > 10_000)).toEqual([]);
  peer.now = 30_000;
  expect(peer.do({ type: 'tick', polled: false })).not.toContain('1 close 4/0');
  expect(peer.do({ type: 'tick', polled: true })).toEqual(['1 close 4/0']);
});

test('hold time 0 runs no timer', () => {
  const peer = new Driver();
  peer.establish(1, { hold: 0 });
  expect(peer.machine.deadline).toBe(Infinity);
});

test('the send hold timer ends a session whose peer talks but does not read', () => {
  const peer = new Driver();
  peer.establish(1);
  peer.now = 20_000;
  peer.machine.sent(1, peer.now);
  while (peer.machine.state === 'established') {
    peer.machine.heard(1, peer.now);
    peer.ring();
  }
  expect([words(peer.log.at(-1)), peer.now]).toEqual(['1 close 8/0', 500_000]);
});

test.for([
  ['higher', {}, 0, 1],
  ['higher', {}, 1, 1],
  ['lower', { id: LOWER_ID }, 0, 0],
  ['lower', { id: LOWER_ID }, 1, 0],
  ['equal, in a higher AS', { id: '0a000001', asn: 65_001 }, 0, 1],
  ['equal, in a lower AS', { id: '0a000001', asn: 64_999 }, 0, 0],
])('a collision with a peer whose identifier is %s', ([, fields, first, kept]) => {
  const peer = new Driver({ asn: fields.asn ?? 65_000 }, false);
  peer.do({ type: 'connected', id: 0 });
  peer.do({ type: 'accepted', id: 1 });
  peer.receive(first, open(fields));
  expect(peer.receive(1 - first, open(fields))).toContain(`${1 - kept} close 6/7`);
  expect(peer.receive(kept, KEEPALIVE)).toEqual([`${Number(kept)} established`]);
});

test('an established session beats a newcomer, unless the peer can restart and sends a good OPEN', () => {
  const [plain, restarting] = [new Driver(), new Driver()];
  plain.establish(1);
  expect(plain.establish(2)).toEqual(['2 OPEN', '2 close 6/7']);
  restarting.establish(1, { capabilities: RESTART });
  expect(restarting.establish(2, { asn: 1 })).toEqual(['2 OPEN', '2 close 2/2']);
  expect(restarting.establish(3)).toEqual(['3 OPEN', '1 close graceful', '3 KEEPALIVE', '3 established']);
});

const received = (body) => (peer) => peer.receive(1, message(3, body));
const event = (fields) => (peer) => peer.do({ id: 1, ...fields });

test.for([
  ['TCP ends', event({ type: 'lost', reason: '' }), '', 'graceful', 'graceful'],
  ['a Cease comes', received('0604'), '', '', 'graceful'],
  ['a Hard Reset comes', received('0609 0602'), '', '', ''],
  ['an UPDATE is bad', event({ type: 'fault', error: UPDATE_ERROR }), '3/1', '3/1', '3/1 graceful'],
  ['the hold timer expires', (peer) => peer.wait(90).slice(-1), '4/0', '4/0', '4/0 graceful'],
  ['we restart', event({ type: 'stop', cease: cease(2, ''), restart: true }), '6/2', 'graceful', 'graceful'],
  ['we stop for good', event({ type: 'stop', cease: cease(2, ''), restart: false }), '6/2', '6/2', '6/9'],
  ['another edge takes over', event({ type: 'yield' }), '6/7', 'graceful', 'graceful'],
])('when %s: without graceful restart, with it, and with the N bit', ([, act, ...endings]) => {
  const seen = ['', RESTART, RESTART_N].flatMap((capabilities) => {
    const peer = new Driver();
    peer.establish(1, { capabilities });
    return act(peer);
  });
  expect(seen).toEqual(endings.map((ending) => `1 close ${String(ending)}`.trim()));
});

test('failed dials back off up to the connect retry time, and a silent one is given up', () => {
  const peer = new Driver(null, false);
  for (const seconds of [1, 2, 4, 8, 16, 30, 30]) {
    const failedAt = peer.now;
    peer.do({ type: 'lost', id: 0, reason: '' });
    expect(peer.ring()).toEqual(['0 dial']);
    expect(Math.abs((peer.now - failedAt) / (seconds * 1000) - 0.875)).toBeLessThanOrEqual(0.125);
  }
  expect(peer.ring()).toEqual(['0 close', '0 dial']);
});

test('only a peer whose sessions keep ending in errors has to wait', () => {
  const peer = new Driver();
  for (let n = 0; n < 20; n++) {
    expect(peer.establish(1, { asn: 1 })).toContain('1 close 2/2');
    expect(peer.establish(1)).toContain('1 established');
    peer.do({ type: 'lost', id: 1, reason: '' });
  }
  for (let n = 0; n < 5; n++) {
    expect(peer.establish(1)).toContain('1 established');
    peer.do({ type: 'fault', id: 1, error: UPDATE_ERROR });
  }
  expect([peer.establish(1), peer.machine.state]).toEqual([['1 close 6/5'], 'idle']);
  peer.wait(1);
  expect(peer.establish(1)).toContain('1 established');
});

test('under any events there is one session at most, and a neighbour is dialled again', () => {
  const messages = [
    open(),
    open({ id: LOWER_ID }),
    open({ capabilities: RESTART_N }),
    open({ asn: 1 }),
    KEEPALIVE,
    KEEPALIVE,
    KEEPALIVE,
    message(3, '0602'),
  ];
  const step = fc.tuple(fc.constantFrom('accepted', 'lost', 'yield', 'wait', ...messages), fc.nat(5));
  return fc.assert(
    fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (steps) => {
      const peer = new Driver(null, false);
      const [live, established] = [new Map(), new Set()];
      let [lastId, read] = [0, 0];
      const observe = () => {
        for (const { type, id } of peer.log.slice(read)) {
          expect(live.has(id)).toBe(type !== 'dial');
          if (type === 'dial') live.set(id, 'dialling');
          if (type === 'established') established.add(id);
          if (type === 'close') [live, established].forEach((each) => each.delete(id));
          expect(established.size).toBeLessThan(2);
        }
        read = peer.log.length;
        expect(peer.machine.state === 'established').toBe(established.size === 1);
        expect(live.size).toBeLessThan(5);
      };
      observe();
      for (const [what, n] of steps) {
        const id = [...live.keys()][n % live.size];
        if (what === 'wait' || id === undefined) peer.wait(n * 8);
        else if (what === 'accepted') peer.do({ type: what, id: live.set(++lastId, 'up') && lastId });
        else if (typeof what === 'string') peer.do({ type: what, id, reason: '' });
        else if (live.get(id) === 'dialling') peer.do({ type: 'connected', id: live.set(id, 'up') && id });
        else peer.receive(id, what);
        observe();
      }
      expect(peer.wait(400)).toContain('0 dial');
    }),
    { numRuns: 300 },
  );
});
