/** The state machine of one peer (RFC 4271 §8): its connections, their collisions, and when to dial. */
import type { SessionState } from '../bus/views.ts';
import { Backoff, jittered } from './backoff.ts';
import { ConnectionMachine } from './connection-machine.ts';
import { NOTIFICATION, OPEN } from './header.ts';
import { outranks } from './negotiation.ts';
import {
  cease,
  CONNECTION_COLLISION_RESOLUTION,
  CONNECTION_REJECTED,
  decodeNotification,
  NotificationError,
} from './notification.ts';
import { decodeOpen, type Open } from './open.ts';
import {
  type ConnectionEvent,
  DIALLED,
  type Ending,
  type SessionAction,
  type SessionContext,
  type SessionEvent,
} from './session-events.ts';

const PROGRESS: readonly SessionState[] = ['established', 'openconfirm', 'opensent', 'connect'];
const MAX_AWAITING_OPEN = 2;
/** Seconds between asking whether another edge still has the peer: well within any restart time. */
const RECLAIM_TIME = 5;

function collision(reason: string): NotificationError {
  return cease(CONNECTION_COLLISION_RESOLUTION, reason);
}

export class PeerMachine {
  /** The last readable OPEN, acceptable or not, unless it lost a collision. */
  peerOpen: Open | null = null;
  readonly #context: SessionContext;
  readonly #backoff: Backoff;
  readonly #connections = new Map<number, ConnectionMachine>();
  #actions: SessionAction[] = [];
  #started = false;
  /** The IdleHoldTimer, or while a dial is under way the ConnectRetryTimer. */
  #dialAt = Infinity;
  #refusing = false;

  constructor(context: SessionContext) {
    this.#context = context;
    this.#backoff = new Backoff(() => context.settings.timers);
  }

  /** That of the connection that has come furthest. */
  get state(): SessionState {
    const states = new Set<SessionState>([...this.#connections.values()].map(({ state }) => state));
    return (
      PROGRESS.find((state) => states.has(state)) ?? (this.#started && !this.#refusing ? 'active' : 'idle')
    );
  }

  /** When the next `tick` is due. `heard` and `sent` move it later, or earlier only by the jitter. */
  get deadline(): number {
    const deadlines = [...this.#connections.values()].map(({ deadline }) => deadline);
    return Math.min(this.#dialAt, this.#refusing ? this.#backoff.refuseUntil : Infinity, ...deadlines);
  }

  /** UPDATE messages arrived. */
  heard(id: number, now: number): void {
    this.#connections.get(id)?.heard(now);
  }

  /** The kernel took a message. */
  sent(id: number, now: number): void {
    this.#connections.get(id)?.sent(now);
  }

  handle(event: SessionEvent, now: number): SessionAction[] {
    this.#actions = [];
    this.#refusing = now < this.#backoff.refuseUntil;
    if (event.type === 'start') this.#start(now);
    else if (event.type === 'stop') this.#stop(event.cease, event.restart, now);
    else if (event.type === 'tick') this.#tick(event.polled, now);
    else if (event.type === 'accepted') this.#accepted(event.id, now);
    else this.#onConnection(event, now);
    this.#refusing = now < this.#backoff.refuseUntil;
    return this.#actions;
  }

  #start(now: number): void {
    if (this.#started) return;
    this.#started = true;
    this.#backoff.reset();
    if (!this.#context.passive) this.#dial(now);
  }

  #stop(notice: NotificationError, restart: boolean, now: number): void {
    [this.#started, this.#dialAt] = [false, Infinity];
    for (const connection of this.#connections.values()) {
      // Before its OPEN we cannot know whether the peer keeps routes of ours, which a Cease might end.
      const silent = restart && connection.negotiated?.gracefulRestart !== null;
      this.#close(
        connection,
        silent ? connection.drop(notice.message, 'ordinary') : connection.notify(notice),
        now,
      );
    }
  }

  #tick(polled: boolean, now: number): void {
    for (const connection of this.#connections.values()) {
      const ending = connection.tick(now, polled);
      if (ending) this.#close(connection, ending, now);
    }
    if (now < this.#dialAt) return;
    const unanswered = this.#connections.get(DIALLED);
    if (unanswered) this.#close(unanswered, unanswered.drop('cannot connect: no answer', 'ordinary'), now);
    this.#dial(now);
  }

  #add(id: number): ConnectionMachine {
    const connection = new ConnectionMachine(id, this.#context, (action) => this.#actions.push(action));
    this.#connections.set(id, connection);
    return connection;
  }

  #dial(now: number): void {
    this.#add(DIALLED);
    this.#dialAt = now + jittered(this.#context.settings.timers.connectRetry, this.#context.random);
    this.#actions.push({ type: 'claim-dial', id: DIALLED });
  }

  #accepted(id: number, now: number): void {
    const waiting = [...this.#connections.values()].filter((each) => each.id !== DIALLED && !each.negotiated);
    const connection = this.#add(id);
    if (!this.#started || this.#refusing) {
      connection.connected = true;
      const rejection = connection.notify(cease(CONNECTION_REJECTED, 'the peer is held idle'));
      this.#close(connection, { ...rejection, kind: 'routine' }, now);
      return;
    }
    if (waiting.length >= MAX_AWAITING_OPEN) this.#lose(waiting[0]!, 'the peer has newer connections', now);
    connection.connect(now);
  }

  #onConnection(event: ConnectionEvent, now: number): void {
    const connection = this.#connections.get(event.id);
    if (!connection) return;
    switch (event.type) {
      case 'connected':
        this.#dialAt = Infinity;
        return connection.connect(now);
      case 'lost':
        return this.#close(connection, connection.drop(event.reason, 'ordinary'), now);
      case 'fault':
        return this.#close(connection, connection.notify(event.error), now);
      case 'granted':
        if (connection.connected) connection.confirm(now);
        else this.#actions.push({ type: 'dial', id: connection.id });
        return;
      case 'yield':
        return this.#yield(connection, now);
      case 'message':
        try {
          this.#receive(connection, event.messageType, event.body, now);
        } catch (error) {
          if (!(error instanceof NotificationError)) throw error;
          this.#close(connection, connection.notify(error), now);
        }
    }
  }

  #receive(connection: ConnectionMachine, type: number, body: Uint8Array, now: number): void {
    if (type === NOTIFICATION)
      return this.#close(connection, connection.notified(decodeNotification(body)), now);
    if (type === OPEN && !connection.negotiated) return this.#opened(connection, decodeOpen(body), now);
    const before = connection.state;
    connection.receive(type, body, now);
    if (before === connection.state) return;
    // What was accepted before now is no sign of a restart, and must not displace the session later.
    for (const other of this.#connections.values()) {
      if (other !== connection) this.#lose(other, 'another connection is established', now);
    }
  }

  #opened(connection: ConnectionMachine, open: Open, now: number): void {
    const rival = [...this.#connections.values()].find(({ negotiated }) => negotiated);
    if (!rival) this.peerOpen = open;
    const negotiated = connection.accept(open, now);
    const preferred =
      (connection.id === DIALLED) === outranks(this.#context.local, this.#context.settings, negotiated);
    if (rival?.state === 'established') {
      if (!rival.restartable) return this.#lose(connection, 'a session is already established', now);
      // RFC 4724 §4.2
      this.#close(rival, rival.drop('the peer restarted and connected again', 'ordinary'), now);
    } else if (rival) {
      this.#lose(preferred ? rival : connection, 'the other connection is kept', now);
      if (!preferred) return;
    }
    const dialled = this.#connections.get(DIALLED);
    if (dialled && !dialled.connected) this.#lose(dialled, 'the peer connected first', now);
    [this.peerOpen, this.#dialAt] = [open, Infinity];
    this.#actions.push({ type: 'claim-open', id: connection.id, preferred, negotiated });
  }

  #yield(connection: ConnectionMachine, now: number): void {
    const reason = 'the peer has a connection to another edge';
    const moved = connection.state === 'established' && connection.restartable;
    const ending = moved ? connection.drop(reason, 'ordinary') : connection.notify(collision(reason));
    this.#close(connection, ending, now, Math.min(RECLAIM_TIME, this.#context.settings.timers.connectRetry));
  }

  #lose(connection: ConnectionMachine, reason: string, now: number): void {
    this.#close(connection, connection.notify(collision(reason)), now);
  }

  #close(connection: ConnectionMachine, ending: Ending, now: number, pause?: number): void {
    this.#connections.delete(connection.id);
    this.#actions.push({ type: 'close', id: connection.id, ...ending });
    if (connection.state === 'established') {
      this.#backoff.sessionEnded(now - connection.establishedAt, ending.kind === 'error', now);
    }
    if (connection.id === DIALLED) this.#dialAt = Infinity;
    const busy = [...this.#connections.values()].some(({ id, negotiated }) => id === DIALLED || negotiated);
    if (busy || !this.#started || this.#context.passive || this.#dialAt !== Infinity) return;
    const longest = connection.connected ? Infinity : this.#context.settings.timers.connectRetry;
    const seconds = pause ?? Math.min(longest, this.#backoff.nextPause());
    this.#dialAt = Math.max(now + jittered(seconds, this.#context.random), this.#backoff.refuseUntil);
  }
}
