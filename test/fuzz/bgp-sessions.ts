/** Byte streams through the framer into a peer's state machine, on several connections and a jumping clock. */
import { deepStrictEqual, ok } from 'node:assert/strict';
import { Framer } from '../../shared/bgp/framer.ts';
import { NotificationError } from '../../shared/bgp/notification.ts';
import { decodeOpen, encodeOpen } from '../../shared/bgp/open.ts';
import { PeerMachine } from '../../shared/bgp/peer-machine.ts';
import { LOCAL, settingsOf } from '../../shared/bgp/session.fixture.ts';
import { bytesOf } from '../../shared/net/bytes.ts';
import { afi, KEEPALIVE, NOTIFICATION, OPEN, ROUTE_REFRESH, UPDATE } from '../support/messages.ts';
import { bgpMessage, open } from './bgp-messages.ts';
import type { Case } from './case.ts';
import { sized } from './piece.ts';

const SETTINGS = [
  settingsOf(),
  settingsOf({ families: ['ipv4-unicast', 'ipv6-unicast'], addPath: { send: 'all', receive: true } }),
];

/** The messages of a stream, and the fault that ended it. */
function frame(framer: Framer, chunks: readonly Uint8Array[]) {
  const messages: { messageType: number; body: Uint8Array }[] = [];
  const message = (messageType, view, start, end) =>
    messages.push({ messageType, body: bytesOf(view, start, end).slice() }) > 0;
  try {
    for (const chunk of chunks) framer.push(chunk, { message });
    return { messages };
  } catch (error) {
    if (!(error instanceof NotificationError)) throw error;
    return { messages, error };
  }
}

function nextMessage(run: Case, state: string) {
  const opening = () => open(run, 65_000, run.pick(['1.1.1.1', '10.9.9.9']));
  if (state !== 'established' && !run.oneIn(5))
    return state === 'opensent' ? opening() : bgpMessage(KEEPALIVE);
  return run.pick([
    opening,
    () => bgpMessage(KEEPALIVE),
    () => bgpMessage(UPDATE, '0000 0000'),
    () => bgpMessage(ROUTE_REFRESH, afi(run.pick([4, 6])), run.below(3), 1),
    () => bgpMessage(NOTIFICATION, run.pick(['0602', '0604', '0609 0602']), sized(1, Buffer.from('später'))),
    () => bgpMessage(NOTIFICATION, run.below(9), run.below(12), run.bytes(run.below(6))),
  ])();
}

function checkOpen(run: Case, body: Uint8Array): void {
  const read = run.attempt(NotificationError, () => decodeOpen(body));
  // Repeated capabilities are joined, and may then be more than one can hold. Ours never are.
  if (!read || body.length > 0xff) return;
  // A host name is only shown, with a longer mark for each byte that is not UTF-8.
  delete read.capabilities.hostname;
  const written = encodeOpen(read);
  deepStrictEqual(encodeOpen(decodeOpen(written.subarray(19))), written, 'an OPEN changes in a round trip');
}

export function fuzzSessions(run: Case): void {
  const context = { local: LOCAL, settings: run.pick(SETTINGS), passive: run.oneIn(2), random: run.random };
  const machine = new PeerMachine({ ...context, restarting: () => false });
  const connections = new Map<number, { framer: Framer; twin: Framer; established?: boolean }>();
  let now = 0;
  const connect = (type, id) => {
    connections.set(id, { framer: new Framer(), twin: new Framer() });
    handle({ type, id });
  };
  const handle = (event) => {
    for (const { type, id, message, farewell } of machine.handle(event, now) as any[]) {
      const sent = message ?? farewell;
      ok(!sent || frame(new Framer(), [sent]).messages.length === 1, 'a malformed message was sent');
      if (type === 'close') connections.delete(id);
      else if (type === 'dial') connect('connected', id);
      else if (type === 'established') connections.get(id)!.established = true;
      else if (type.startsWith('claim')) handle({ type: run.oneIn(20) ? 'yield' : 'granted', id });
    }
  };
  handle({ type: 'start' });
  for (let step = 1; step <= 60; step++) {
    now += run.pick([1, 1, 1, 1, 1000, 100_000]);
    if (machine.deadline <= now) handle({ type: 'tick', polled: true });
    ok(machine.deadline > now, 'a timer is due again at once');
    if (connections.size === 0 || run.oneIn(10)) connect('accepted', step);
    if (connections.size === 0) continue;
    const [id, connection] = run.pick([...connections]);
    const stream = run.input(() => nextMessage(run, machine.state));
    const { messages, error } = frame(connection.framer, run.chunks(stream));
    deepStrictEqual(messages, frame(connection.twin, [stream]).messages, 'framing depends on the reads');
    for (const { messageType, body } of messages) {
      if (messageType === OPEN) checkOpen(run, body);
      if (messageType === UPDATE && connection.established) machine.heard(id, now);
      else handle({ type: 'message', id, messageType, body });
    }
    if (error) handle({ type: 'fault', id, error });
    else if (messages.length > 0 && connections.has(id)) run.accept();
    const sessions = [...connections.values()].filter(({ established }) => established).length;
    deepStrictEqual(sessions, machine.state === 'established' ? 1 : 0, 'the number of sessions');
  }
}
