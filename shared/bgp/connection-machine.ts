/** The states and timers of one connection (RFC 4271 §8.2.2). Its peer's machine decides when it may go on. */
import type { SessionState } from '../bus/views.ts';
import { jittered } from './backoff.ts';
import { nameMessageType } from './framer.ts';
import { encodeMessage, KEEPALIVE, OPEN, ROUTE_REFRESH } from './header.ts';
import type { Negotiated } from './negotiated.ts';
import { isRestartable, negotiate, offer } from './negotiation.ts';
import {
  CEASE,
  CONNECTION_COLLISION_RESOLUTION,
  describeNotification,
  encodeNotification,
  FSM_ERROR,
  hardenIfLasting,
  HOLD_TIMER_EXPIRED,
  isHardReset,
  nameNotification,
  type Notification,
  NotificationError,
  SEND_HOLD_TIMER_EXPIRED,
  UNSPECIFIC,
} from './notification.ts';
import { encodeOpen, type Open } from './open.ts';
import { decodeRouteRefresh } from './route-refresh.ts';
import { DIALLED, type Ending, type SessionAction, type SessionContext } from './session-events.ts';

/** The "large value" of the hold timer in OpenSent. */
const OPEN_WAIT_MS = 240_000;
/** RFC 4271 §4.4 */
const MIN_KEEPALIVE_MS = 1000;
/** RFC 9687 §6 */
const DEFAULT_SEND_HOLD_TIME = 480;
/** RFC 6608 §3 */
const UNEXPECTED_IN: Partial<Record<SessionState, number>> = { opensent: 1, openconfirm: 2, established: 3 };
const KEEPALIVE_MESSAGE = encodeMessage(KEEPALIVE, []);

function kindOf({ code, subcode }: Notification): Ending['kind'] {
  if (code !== CEASE) return 'error';
  return subcode === CONNECTION_COLLISION_RESOLUTION ? 'routine' : 'ordinary';
}

export class ConnectionMachine {
  readonly id: number;
  /** With DelayOpen, a connection stays in Connect (dialled) or Active (accepted) after TCP is up. */
  state: Exclude<SessionState, 'idle'>;
  connected = false;
  /** Set by an acceptable OPEN. The state stays OpenSent until `confirm`. */
  negotiated: Negotiated | null = null;
  restartable = false;
  establishedAt = Infinity;
  readonly #context: SessionContext;
  readonly #emit: (action: SessionAction) => void;
  #ourOpen: Open | null = null;
  #delayOpenAt = Infinity;
  #holdAt = Infinity;
  #keepaliveAt = Infinity;
  #sendHoldAt = Infinity;

  constructor(id: number, context: SessionContext, emit: (action: SessionAction) => void) {
    this.id = id;
    this.state = id === DIALLED ? 'connect' : 'active';
    this.#context = context;
    this.#emit = emit;
  }

  get deadline(): number {
    return Math.min(this.#delayOpenAt, this.#holdAt, this.#keepaliveAt, this.#sendHoldAt);
  }

  /** TCP is up. */
  connect(now: number): void {
    this.connected = true;
    const { delayOpen } = this.#context.settings.timers;
    if (delayOpen > 0) this.#delayOpenAt = now + delayOpen * 1000;
    else this.#sendOpen(now);
  }

  /** @throws NotificationError when the OPEN is not acceptable. */
  accept(theirs: Open, now: number): Negotiated {
    const negotiated = negotiate(this.#ourOpen ?? this.#sendOpen(now), theirs, this.#context.settings);
    this.negotiated = negotiated;
    this.restartable = isRestartable(negotiated, theirs);
    return negotiated;
  }

  confirm(now: number): void {
    if (this.state !== 'opensent' || !this.negotiated) return;
    this.state = 'openconfirm';
    this.#sendKeepalive(now);
    this.heard(now);
  }

  /**
   * Takes any message but a NOTIFICATION and the first OPEN.
   * @throws NotificationError when it is malformed or out of turn.
   */
  receive(type: number, body: Uint8Array, now: number): void {
    const { id, state, negotiated, restartable } = this;
    if (negotiated && state === 'openconfirm' && type === KEEPALIVE) {
      [this.state, this.establishedAt] = ['established', now];
      this.#restartSendHold(now);
      this.#emit({ type: 'established', id, negotiated, restartable });
    } else if (!negotiated || state !== 'established' || type === OPEN) {
      const reason = `${nameMessageType(type)} is out of turn`;
      throw new NotificationError(FSM_ERROR, UNEXPECTED_IN[state] ?? UNSPECIFIC, reason, Uint8Array.of(type));
    } else if (type === ROUTE_REFRESH) {
      const refresh = decodeRouteRefresh(body, negotiated);
      this.#emit(
        'ignored' in refresh
          ? { type: 'ignored', id, reason: refresh.ignored }
          : { type: 'refresh', id, ...refresh },
      );
    }
    this.heard(now);
  }

  heard(now: number): void {
    if (!this.negotiated || this.state === 'opensent') return;
    this.#holdAt = now + (this.negotiated.holdTime * 1000 || Infinity);
  }

  /** The kernel took a message. */
  sent(now: number): void {
    if (this.state !== 'established') return;
    this.#restartKeepalive(now);
    this.#restartSendHold(now);
  }

  /** Returns how the connection ends, if a timer ends it. */
  tick(now: number, polled: boolean): Ending | undefined {
    if (polled && now >= this.#holdAt) {
      const reason = this.negotiated
        ? `nothing received for ${this.negotiated.holdTime} s`
        : 'no OPEN received';
      return this.notify(new NotificationError(HOLD_TIMER_EXPIRED, UNSPECIFIC, reason));
    }
    if (polled && now >= this.#sendHoldAt) {
      return this.notify(
        new NotificationError(SEND_HOLD_TIMER_EXPIRED, UNSPECIFIC, 'the peer has stopped reading'),
      );
    }
    if (now >= this.#delayOpenAt) this.#sendOpen(now);
    if (now >= this.#keepaliveAt) this.#sendKeepalive(now);
    return undefined;
  }

  /** The end of TCP with no NOTIFICATION either way (RFC 4724 §5). */
  drop(reason: string, kind: Ending['kind']): Ending {
    return { reason, kind, farewell: null, graceful: this.restartable };
  }

  notify(error: NotificationError): Ending {
    if (!this.connected) return this.drop(error.message, 'routine');
    const notification = this.negotiated?.gracefulRestart?.notification ? hardenIfLasting(error) : error;
    return {
      reason: `sent ${nameNotification(error)}: ${error.message}`,
      kind: kindOf(error),
      farewell: encodeNotification(notification),
      graceful: this.#survives(notification),
    };
  }

  notified(notification: Notification): Ending {
    return {
      reason: `received ${describeNotification(notification)}`,
      kind: kindOf(notification),
      farewell: null,
      graceful: this.#survives(notification),
    };
  }

  /** RFC 8538 §4 */
  #survives(notification: Notification): boolean {
    return (
      this.restartable &&
      this.negotiated?.gracefulRestart?.notification === true &&
      !isHardReset(notification)
    );
  }

  #sendOpen(now: number): Open {
    const open = offer(this.#context.local, this.#context.settings, this.#context.restarting());
    [this.#ourOpen, this.state, this.#delayOpenAt, this.#holdAt] = [
      open,
      'opensent',
      Infinity,
      now + OPEN_WAIT_MS,
    ];
    this.#emit({ type: 'send', id: this.id, message: encodeOpen(open) });
    return open;
  }

  #sendKeepalive(now: number): void {
    this.#emit({ type: 'send', id: this.id, message: KEEPALIVE_MESSAGE });
    this.#restartKeepalive(now);
  }

  #restartKeepalive(now: number): void {
    const holdTime = this.negotiated?.holdTime;
    if (!holdTime) return;
    // The peer may have lowered the hold time below what the configured interval was chosen for.
    const { hold, keepalive } = this.#context.settings.timers;
    const interval = Math.min(keepalive ?? holdTime / 3, holdTime < hold ? holdTime / 3 : Infinity);
    this.#keepaliveAt = now + Math.max(MIN_KEEPALIVE_MS, jittered(interval, this.#context.random));
  }

  #restartSendHold(now: number): void {
    const holdTime = this.negotiated?.holdTime;
    const { sendHold } = this.#context.settings.timers;
    if (!holdTime || sendHold === 0) return;
    // RFC 9687 §4.4: it is longer than the hold time.
    const seconds = Math.max(sendHold ?? Math.max(DEFAULT_SEND_HOLD_TIME, 2 * holdTime), holdTime + 1);
    this.#sendHoldAt = now + seconds * 1000;
  }
}
