/** What goes into a connection's state machine, and what comes out. Times are milliseconds on any steady clock. */
import type { Rdi } from '../net/domain-identifier.ts';
import type { Open } from './open.ts';
import type { Validation } from './validation.ts';

/** In the order of their codes in an FSM error, from 1. */
export const STATES = ['closed', 'open-rcvd', 'open-sent', 'close-wait', 'established'] as const;

export type State = (typeof STATES)[number];

export interface Terms {
  /** Ours. */
  readonly open: Open;
  readonly peerDomain: Rdi;
  readonly validation: Validation;
  readonly credit: number;
  readonly passive: boolean;
  readonly retryMs: number;
  readonly closeWaitMs: number;
}

/** Why a PDU was discarded. These are the values of a metric's label. */
export type Discard = 'header' | 'validation' | 'sequence' | 'open' | 'closed';

export interface ConnectionPort {
  /** The PDU is the port's to keep. */
  send(pdu: Uint8Array, repeated: boolean): void;
  established(theirs: Open, holdTime: number): void;
  /** @throws IdrpError */
  update(body: Uint8Array): void;
  refresh(opcode: number): void;
  /** A connection, or the attempt at one, has ended. `code` is that of the error that we sent. */
  closed(reason: string, code?: number): void;
  discarded(why: Discard, detail: string): void;
}
