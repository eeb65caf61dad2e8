/** The edge's IDRP peers, with the raw sockets replaced by a link in memory. */
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { IdrpPeers } from '../../services/edge/idrp/peers.ts';
import { neighborAt } from '../../shared/config/idrp-model.ts';
import { parseConfig } from '../../shared/config/load.ts';
import { Validation } from '../../shared/idrp/validation.ts';
import { parseAddress } from '../../shared/net/address.ts';
import { writeHeader } from '../../shared/net/ip.ts';
import { Network } from './network.fixture.ts';
import * as wire from './wire.ts';

const link = vi.hoisted(() => ({ receivers: [], sent: [] }));

vi.mock('../../shared/linux/packet-sockets.ts', () => ({
  receiveRaw: (_version, _protocol, receive) => (link.receivers.push(receive), { close() {} }),
  openRawSender: () => ({ send: (pdu) => link.sent.push(pdu), close() {} }),
}));

beforeEach(() => {
  vi.useFakeTimers();
  link.receivers.length = link.sent.length = 0;
});
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

const PEER = '10.0.0.2';
const { CEASE, KEEPALIVE, OPEN, UPDATE } = wire;

/** `edges` are the live ones, which the test may change. */
function start(settings = {}, self = { name: 'edge.0', host: 'here' }, edges = [self]) {
  const neighbor = { domain: 2, passive: true, import: 'accept', ...settings };
  const written = { router: { id: '10.0.0.1', asn: 1 }, idrp: { neighbors: { [PEER]: neighbor } } };
  const config = parseConfig(JSON.stringify(written), 'test.yaml');
  const router = new Network().router(1, {});
  const handlers = {};
  const member = {
    self,
    roster: { live: () => edges },
    onChange: (handler) => (handlers.change = handler),
    onBeat: (handler) => (handlers.beat = handler),
  };
  const log = { debug() {}, info() {}, warn() {}, error: (message) => expect.unreachable(message) };
  const peers = new IdrpPeers({ member, routes: router.routes }, log, { measure() {} });
  router.routes.reconfigure(config, (address) => neighborAt(config, address)?.settings);
  peers.reconfigure(config);
  return { peers, router, ...handlers };
}

/** What has been sent, once all that is due has been done. */
function answers() {
  vi.advanceTimersByTime(1);
  return link.sent.splice(0).map(wire.readPdu);
}

function give(type, body, flow, validation = new Validation('checksum')) {
  const pdu = wire.pdu(type, body, flow);
  validation.seal(pdu);
  const bytes = Buffer.concat([Buffer.alloc(20), pdu]);
  writeHeader(bytes, { source: parseAddress(PEER), destination: parseAddress('10.0.0.1'), protocol: 45 });
  for (const receive of link.receivers) receive({ bytes });
  return answers();
}

const typesOf = (pdus) => pdus.map(({ type }) => type);
const open = (parameters = [], validation?) =>
  give(OPEN, wire.openBody({ parameters }), { sequence: 1 }, validation);

function connect() {
  const [{ sequence: ack }] = open();
  give(KEEPALIVE, [], { sequence: 2, ack });
  return ack;
}

test('a peer over its prefix limit is closed, and stays out until its time is up', () => {
  const { peers, beat } = start({ prefixLimit: { max: 2, restartAfter: 60 } });
  const ack = connect();
  const announce = (sequence, ...prefixes) => {
    const body = wire.announce(wire.mandatory(wire.segment(wire.SEQ, 2)), wire.reach(...prefixes));
    return typesOf(give(UPDATE, body, { sequence, ack }));
  };
  expect(announce(2, '20.0.0.0/8', '21.0.0.0/8')).toEqual([KEEPALIVE]);
  expect(announce(3, '22.0.0.0/8')).toEqual([CEASE]);
  expect(peers.views()).toMatchObject([{ state: 'idle', lastError: 'more than 2 ipv4-unicast routes' }]);
  const later = (ms) => (vi.advanceTimersByTime(ms), beat(), typesOf(open()));
  expect([later(59_000), later(1000)]).toEqual([[], [OPEN]]);
});

test.each([
  ['another password', new Validation('password', 'wrong')],
  ['another type', new Validation('hmac', 'right')],
  ['no password', new Validation('checksum')],
])('a peer with %s gets no answer, and the reason is shown', (_, validation) => {
  vi.stubEnv('IDRP_PASSWORD', 'right');
  const { peers } = start({ password: { env: 'IDRP_PASSWORD' } });
  expect(open([0, 1, 1, validation.code], validation)).toEqual([]);
  expect(peers.views()[0].lastError).toContain('compare the passwords');
  expect(typesOf(open([0, 1, 1, 3], new Validation('password', 'right')))).toEqual([OPEN]);
});

test('one worker speaks for a host, and the next takes over from it', () => {
  const workers = ['edge.0.1', 'edge.0.2'].map((name) => ({ name, host: 'here' }));
  const edges = [{ name: 'edge.0', host: 'elsewhere' }, ...workers];
  const [first, second] = workers.map((self) => start({}, self, edges));
  connect();
  expect([first.peers.states(), second.peers.states()]).toEqual([[[PEER, 'established']], []]);
  link.receivers.shift();
  edges.splice(1, 1);
  second.change();
  connect();
  expect(second.peers.states()).toEqual([[PEER, 'established']]);
});
