/** Runs one peer's state machine on real sockets and timers. */
import type { Socket } from 'node:net';
import type { RouteExchange } from '../../../shared/bgp/exchange.ts';
import type { Negotiated } from '../../../shared/bgp/negotiated.ts';
import type { Speaker } from '../../../shared/bgp/negotiation.ts';
import {
  ADMINISTRATIVE_RESET,
  cease,
  CONNECTION_REJECTED,
  NotificationError,
} from '../../../shared/bgp/notification.ts';
import { PeerMachine } from '../../../shared/bgp/peer-machine.ts';
import {
  DIALLED,
  type Ending,
  type SessionAction,
  type SessionEvent,
} from '../../../shared/bgp/session-events.ts';
import { setHopLimit } from '../../../shared/linux/hop-limit.ts';
import { markAsControl } from '../../../shared/linux/precedence.ts';
import { descriptorOf } from '../../../shared/linux/socket-options.ts';
import { type Logger, messageOf, rateLimited } from '../../../shared/telemetry/log.ts';
import type { Admission, PeerProfile } from './admission.ts';
import { Alarm } from './alarm.ts';
import type { Claims } from './claims.ts';
import { Connection } from './connection.ts';
import type { Hangups } from './hangups.ts';
import type { Keyring } from './keyring.ts';
import { addressText } from './listeners.ts';
import { PeerRecord } from './peer-record.ts';
import { reportSession } from './reports.ts';
import { PrefixGuard } from './prefix-guard.ts';
import { dialProtected, ipVersionOf } from './protection.ts';
import type { Turns } from './turns.ts';

/** What the peers of one edge share. */
export interface PeerHost {
  readonly local: Speaker;
  readonly exchange: RouteExchange;
  readonly log: Logger;
  admission: Admission;
  keyring: Keyring;
  readonly claims: Claims;
  readonly turns: Turns;
  readonly hangups: Hangups;
  /** The connection has sent an acceptable OPEN, or has closed. */
  settled(connection: Connection): void;
  /** The peer's last connection has closed. */
  disconnected(peer: Peer): void;
  overLimit(peer: Peer, notice: NotificationError): void;
}

const LOG_BURST = 10;
const LOG_WINDOW_MS = 60_000;

export class Peer {
  profile: PeerProfile;
  readonly record = new PeerRecord();
  readonly machine: PeerMachine;
  readonly #host: PeerHost;
  readonly #log: Logger;
  readonly #connections = new Map<number, Connection>();
  readonly #alarm = new Alarm(() => this.#tick());
  readonly #events: (readonly [SessionEvent, number])[] = [];
  readonly #guard = new PrefixGuard((message, fields) =>
    this.#log.warn(message, { peer: this.profile.address, ...fields }),
  );
  #lastId = DIALLED;
  /** The connection that holds this edge's claim to the peer. */
  #claimant: number | null = null;

  constructor(profile: PeerProfile, host: PeerHost) {
    this.profile = profile;
    this.#host = host;
    this.#log = rateLimited(host.log, LOG_BURST, LOG_WINDOW_MS);
    const current = (): PeerProfile => this.profile;
    this.machine = new PeerMachine({
      local: host.local,
      get settings() {
        return current().settings;
      },
      get passive() {
        return current().neighbor?.passive ?? true;
      },
      random: Math.random,
      restarting: () => host.exchange.restarting,
    });
  }

  get connected(): boolean {
    return this.#connections.size > 0;
  }

  /** Returns the connection, unless it was refused. */
  accept(socket: Socket): Connection | undefined {
    const id = ++this.#lastId;
    this.#attach(id, socket);
    this.#limitHops(socket);
    this.#mark(socket);
    this.dispatch({ type: 'accepted', id });
    return this.#connections.get(id);
  }

  /** The connection of the session, if there is one. */
  get session(): Connection | undefined {
    return [...this.#connections.values()].find(({ routes }) => routes !== null);
  }

  enforcePrefixLimit(): void {
    const { address, settings } = this.profile;
    if (!settings.prefixLimit || !this.session) return;
    const uses = this.#host.exchange.limitUse(address, settings.prefixLimit);
    const notice = this.#guard.check(settings.prefixLimit, uses);
    if (notice) this.#host.overLimit(this, notice);
  }

  yield(): void {
    if (this.#claimant !== null) this.dispatch({ type: 'yield', id: this.#claimant });
  }

  /** An event that an action causes waits until the actions before it are done. */
  dispatch(event: SessionEvent, time: number = performance.now()): void {
    if (this.#events.push([event, time]) > 1) return;
    try {
      for (const [next, now] of this.#events) {
        for (const action of this.machine.handle(next, now)) this.#attempt(action);
      }
    } finally {
      this.#events.length = 0;
    }
    this.record.enter(this.machine.state);
    this.#alarm.set(this.machine.deadline);
  }

  #tick(): void {
    const now = performance.now();
    this.dispatch({ type: 'tick', polled: false }, now);
    if (this.machine.deadline > now) return;
    // Timers run before sockets are polled, so after a stall the peer's messages may still wait unread.
    setImmediate(() => {
      for (const [id, connection] of this.#connections) if (connection.behind) this.machine.heard(id, now);
      this.dispatch({ type: 'tick', polled: true }, now);
    });
  }

  #attempt(action: SessionAction): void {
    try {
      this.#perform(action);
    } catch (error) {
      this.#fail(action.id, error);
    }
  }

  #perform(action: SessionAction): void {
    const { id } = action;
    const { address } = this.profile;
    switch (action.type) {
      case 'claim-dial':
        this.#claimant = id;
        return this.#host.claims.ask({ address, stage: 'dial', since: Date.now() }, () =>
          this.dispatch({ type: 'granted', id }),
        );
      case 'claim-open':
        return this.#claimOpen(id, action.preferred, action.negotiated);
      case 'dial':
        return this.#dial();
      case 'send':
        return this.#connections.get(id)?.write([action.message]);
      case 'established':
        return this.#establish(id, action.negotiated, action.restartable);
      case 'refresh':
        return this.#connections.get(id)?.routes?.refresh(action.family, action.subtype);
      case 'ignored':
        return this.#log.warn('message ignored', { peer: address, reason: action.reason });
      case 'close':
        return this.#close(id, action);
    }
  }

  #fail(id: number, error: unknown): void {
    if (error instanceof NotificationError) return this.dispatch({ type: 'fault', id, error });
    const stack = error instanceof Error ? error.stack : undefined;
    this.#host.log.error('defect in a session', {
      peer: this.profile.address,
      reason: messageOf(error),
      stack,
    });
    this.dispatch({ type: 'fault', id, error: cease(ADMINISTRATIVE_RESET, 'internal error') });
  }

  #attach(id: number, socket: Socket): void {
    const connection = new Connection(socket, this.#host.turns, {
      message: (messageType, body) => this.dispatch({ type: 'message', id, messageType, body }),
      updated: (count) => {
        this.record.updatesReceived += count;
        this.machine.heard(id, performance.now());
        this.enforcePrefixLimit();
      },
      sent: () => this.machine.sent(id, performance.now()),
      lost: (reason) => this.dispatch({ type: 'lost', id, reason }),
      failed: (error) => this.#fail(id, error),
    });
    this.#connections.set(id, connection);
  }

  #dial(): void {
    let socket: Socket;
    try {
      socket = dialProtected(this.profile.neighbor!, this.#host.keyring.keyOf(this.profile.settings));
    } catch (error) {
      const reason = (this.record.lastError = `cannot connect: ${messageOf(error)}`);
      return this.dispatch({ type: 'lost', id: DIALLED, reason });
    }
    socket.once('connect', () => {
      this.#limitHops(socket);
      this.#mark(socket);
      this.dispatch({ type: 'connected', id: DIALLED });
    });
    this.#attach(DIALLED, socket);
  }

  #mark(socket: Socket): void {
    const peer = this.profile.address;
    try {
      markAsControl(descriptorOf(socket), ipVersionOf(peer));
    } catch (error) {
      this.#log.debug('cannot set the precedence of packets', { peer, reason: messageOf(error) });
    }
  }

  #limitHops(socket: Socket): void {
    const { address, settings } = this.profile;
    if (settings.asn === this.#host.local.asn || settings.ttlSecurity) return;
    try {
      setHopLimit(descriptorOf(socket), ipVersionOf(address), settings.multihop ?? 1);
    } catch (error) {
      this.#log.warn('cannot limit the hops to an external peer', {
        peer: address,
        reason: messageOf(error),
      });
    }
  }

  #claimOpen(id: number, preferred: boolean, negotiated: Negotiated): void {
    const { admission, claims } = this.#host;
    const refusal = admission.refusal(this.profile);
    if (refusal) throw cease(CONNECTION_REJECTED, refusal);
    admission.seat(this.profile);
    const connection = this.#connections.get(id)!;
    this.#host.settled(connection);
    connection.framer.maxBytes = negotiated.maxReceiveBytes;
    connection.suspend();
    this.#claimant = id;
    const { address } = this.profile;
    claims.ask({ address, stage: 'open', since: Date.now(), inbound: id !== DIALLED, preferred }, () => {
      connection.resume();
      this.dispatch({ type: 'granted', id });
    });
  }

  #establish(id: number, negotiated: Negotiated, restartable: boolean): void {
    const { address, settings } = this.profile;
    const connection = this.#connections.get(id)!;
    const localAddress = addressText(connection.socket.localAddress);
    if (localAddress === undefined)
      return this.dispatch({ type: 'lost', id, reason: 'the connection closed' });
    const since = this.record.establish(connection, negotiated);
    connection.routes = this.#host.exchange.open(
      { address, localAddress, settings, negotiated, since },
      connection,
    );
    this.#host.claims.establish(address, since, restartable);
    this.#log.info('session established', {
      peer: address,
      asn: negotiated.peerAsn,
      traceId: connection.routes.traceId,
    });
    reportSession(address, 'up', null);
  }

  #close(id: number, { reason, kind, farewell, graceful }: Ending): void {
    const peer = this.profile.address;
    if (this.#claimant === id) {
      this.#claimant = null;
      this.#host.claims.release(peer);
    }
    const connection = this.#connections.get(id);
    if (!connection) return;
    const { routes } = connection;
    this.#connections.delete(id);
    connection.detach();
    this.#host.hangups.end(connection.socket, farewell);
    this.#host.settled(connection);
    const shown = routes !== null || kind !== 'routine';
    const repeated = routes === null && reason === this.record.lastError;
    this.record.close(connection, shown ? reason : null);
    const level = !shown || repeated ? 'debug' : kind === 'error' ? 'warn' : 'info';
    if (shown && !repeated) reportSession(peer, routes ? 'down' : 'failed', reason);
    try {
      routes?.close(graceful);
    } finally {
      this.#log[level](routes ? 'session closed' : 'connection closed', {
        peer,
        reason,
        traceId: routes?.traceId,
      });
      if (!this.connected) this.#host.disconnected(this);
    }
  }
}
