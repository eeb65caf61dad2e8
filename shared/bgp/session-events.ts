/** What goes into a peer's state machine, and what comes out. Times are milliseconds on any steady clock. */
import type { PeerSettings } from '../config/model.ts';
import type { Family } from '../net/family.ts';
import type { Random } from '../net/random.ts';
import type { Negotiated } from './negotiated.ts';
import type { Speaker } from './negotiation.ts';
import type { NotificationError } from './notification.ts';

/** The id of the one connection that we dial. Whoever accepts a connection gives it any other. */
export const DIALLED = 0;

export interface SessionContext {
  readonly local: Speaker;
  readonly settings: PeerSettings;
  readonly passive: boolean;
  readonly random: Random;
  /** The R bit for an OPEN sent now. */
  restarting(): boolean;
}

export type SessionEvent =
  | { readonly type: 'start' }
  /** With `restart`, peers that negotiated graceful restart get no NOTIFICATION. */
  | { readonly type: 'stop'; readonly cease: NotificationError; readonly restart: boolean }
  /** Hold timers expire only with `polled`: sockets have been read and written since the time of the event. */
  | { readonly type: 'tick'; readonly polled: boolean }
  | { readonly type: 'accepted'; readonly id: number }
  | ConnectionEvent;

export type ConnectionEvent = { readonly id: number } & (
  | { readonly type: 'connected' }
  | { readonly type: 'lost'; readonly reason: string }
  /** Any message but an UPDATE in Established, which goes straight to the routes. */
  | { readonly type: 'message'; readonly messageType: number; readonly body: Uint8Array }
  | { readonly type: 'fault'; readonly error: NotificationError }
  /** The answers to `claim`. A connection may also have to yield later. */
  | { readonly type: 'granted' }
  | { readonly type: 'yield' }
);

export type SessionAction = { readonly id: number } &
  /** Ask the other edges before dialling. */
  (
    | { readonly type: 'claim-dial' }
    /** Ask them before confirming an OPEN, and deliver no message until then. `preferred` wins collisions. */
    | { readonly type: 'claim-open'; readonly preferred: boolean; readonly negotiated: Negotiated }
    | { readonly type: 'dial' }
    | { readonly type: 'send'; readonly message: Uint8Array }
    | { readonly type: 'established'; readonly negotiated: Negotiated; readonly restartable: boolean }
    | { readonly type: 'refresh'; readonly family: Family; readonly subtype: number }
    | { readonly type: 'ignored'; readonly reason: string }
    | ({ readonly type: 'close' } & Ending)
  );

export interface Ending {
  readonly reason: string;
  /** `routine` is not worth showing: the loser of a collision, or a dial that was not needed. */
  readonly kind: 'routine' | 'ordinary' | 'error';
  /** The NOTIFICATION to send first. */
  readonly farewell: Uint8Array | null;
  /** Whether the routes of an established session stay. */
  readonly graceful: boolean;
}
