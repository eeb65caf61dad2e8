/** What a policy gateway or a route server is given by the process around it. */
import type { Output } from '../forwarding/contract.ts';
import type { LogFields } from '../telemetry/log.ts';
import type { Attributes } from '../telemetry/views.ts';
import type { Failure } from './cmtp/codec.ts';

/** What RFC 1479 has logged for network management. Each is a label of a metric. */
export type EventName =
  | Failure
  | 'malformed'
  | 'unknown-type'
  | 'out-of-date'
  | 'unacceptable'
  | 'undelivered'
  | 'unmatched-answer'
  | 'nak-received'
  | 'too-long'
  | 'connection-up'
  | 'connection-down'
  | 'excess-hits'
  | 'own-information'
  | 'unrecognized'
  | 'database-full'
  | 'cache-full'
  | 'query-abandoned'
  | 'unknown-path'
  | 'path-established'
  | 'path-refused'
  | 'path-error'
  | 'path-repaired'
  | 'path-torn-down'
  | 'setup-unanswered'
  | 'setup-abandoned';

/** On the clock of `Host.now`. */
export interface Step {
  readonly name: string;
  readonly startMs: number;
  readonly endMs: number;
  readonly attributes: Attributes;
}

/** One entity's part in setting a path up. */
export interface SetupTrace extends Step {
  /** The originator's part, or another's. */
  readonly name: 'idpr setup' | 'idpr transit';
  /** The same at every entity on the path. Null if no SETUP was sent. */
  readonly identity: string | null;
  readonly steps: readonly Step[];
  readonly error: string | null;
}

export type Sink = Pick<Output, 'send' | 'deliver' | 'drop'>;

export interface Host {
  readonly out: Sink;
  /** Milliseconds, on a clock that never steps. */
  now(): number;
  /** Whole seconds since 1970. */
  seconds(): number;
  random(): number;
  event(name: EventName, fields?: LogFields): void;
  count(direction: 'sent' | 'received', message: string): void;
  trace(trace: SetupTrace): void;
}
