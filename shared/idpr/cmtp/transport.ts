/** The Control Message Transport Protocol (RFC 1479 §2.1, §2.2), with the checks that all its users share. */
import { RateLimiter } from '../../net/rate-limiter.ts';
import type { EventName, Host } from '../host.ts';
import { MalformedMessage } from '../layout.ts';
import { type Correspondent, entityName, type Plan } from '../plan.ts';
import {
  CMTP_NEW,
  FAILURES,
  type Fields,
  KIND,
  MAX_BODY_BYTES,
  type Message,
  PROTOCOL,
  sealMessage,
  validate,
  type Verdict,
} from './codec.ts';

/** Every protocol's _ret and _int, and its _old in seconds. */
export const TRANSMISSIONS = 3;
export const RETRANSMIT_MS = 1000;
const MAX_AGE = 300;
const MAX_REMEMBERED = 65_536;
const NAKS_PER_SECOND = 100;

/** The negative acknowledgements that all four protocols have. */
export const NEGATIVE = { unknownType: 1, outOfDate: 2 } as const;
export const ACCEPTED = new Uint8Array();

/** By protocol and type. */
const NAMES: readonly (readonly string[])[] = [
  ['up-down', 'pg-connect', 'pg-policy', 'vg-connect', 'vg-policy'],
  ['configuration', 'dynamic'],
  ['information-request', 'route-request', 'route-response'],
  ['setup', 'accept', 'refuse', 'teardown', 'error', 'repair'],
];

function nameOf({ kind, protocol, type }: Message): string {
  return kind === KIND.ack ? 'ack' : kind === KIND.nak ? 'nak' : (NAMES[protocol]?.[type] ?? 'unknown');
}

/** Returns the ACK's INFORM, or null for no ACK. It may throw `MalformedMessage` until it has changed something. */
export type Receiver = (message: Message, from: Correspondent) => Uint8Array | null;

/** Gets the ACK's INFORM, or null if the DATAGRAM was not delivered. */
export type Outcome = (inform: Uint8Array | null) => void;

interface Outstanding {
  readonly message: Message;
  readonly to: Correspondent;
  outcome: Outcome | undefined;
  left: number;
  dueAt: number;
  cancelled: boolean;
}

/** The parts of an entity that every protocol in it uses. A reload replaces the plan. */
export interface Station {
  readonly host: Host;
  readonly plan: Plan;
  readonly transport: Transport;
}

const exchangeKey = ({ origin, transaction }: Message, other: Correspondent): string =>
  `${entityName(origin)} ${transaction} ${other.key}`;

export class Transport {
  readonly #station: Omit<Station, 'transport'>;
  readonly #transmit: (to: Correspondent, bytes: Uint8Array) => void;
  readonly #receivers = new Map<string, Receiver>();
  readonly #outstanding = new Map<string, Outstanding>();
  /** So that a repeat, or a replay, gets the same answer and is not acted on again. */
  readonly #answered = new Map<string, { readonly inform: Uint8Array; readonly until: number }>();
  readonly #naks = new RateLimiter(NAKS_PER_SECOND);
  #transaction: number;

  constructor(station: Omit<Station, 'transport'>, transmit: (to: Correspondent, bytes: Uint8Array) => void) {
    this.#station = station;
    this.#transmit = transmit;
    this.#transaction = Math.floor(station.host.random() * 2 ** 32);
  }

  on(protocol: number, types: readonly number[], receiver: Receiver): void {
    for (const type of types) this.#receivers.set(`${protocol} ${type}`, receiver);
  }

  /** Logs a body that does not. */
  fits({ length }: Uint8Array): boolean {
    if (length > MAX_BODY_BYTES) this.#station.host.event('too-long', { bytes: length });
    return length <= MAX_BODY_BYTES;
  }

  /** @throws RangeError unless it `fits`. */
  datagram(
    protocol: number,
    type: number,
    body: Uint8Array,
    timestamp = this.#station.host.seconds(),
  ): Message {
    this.#transaction = (this.#transaction + 1) >>> 0;
    const [origin, transaction] = [this.#station.plan.self, this.#transaction];
    return this.#seal({ kind: KIND.datagram, protocol, type, origin, transaction, timestamp, body });
  }

  /** Without waiting for an ACK. */
  emit(to: Correspondent, message: Message): void {
    this.#station.host.count('sent', nameOf(message));
    this.#transmit(to, message.bytes);
  }

  /** Returns how to cancel the retransmissions, and the outcome. */
  send(to: Correspondent, message: Message, outcome?: Outcome, transmissions = TRANSMISSIONS): () => void {
    const entry = { message, to, outcome, left: transmissions, dueAt: 0, cancelled: false };
    const earlier = this.#outstanding.get(exchangeKey(message, to))?.outcome;
    if (earlier) entry.outcome = (inform) => [earlier, outcome].forEach((one) => one?.(inform));
    this.#outstanding.set(exchangeKey(message, to), entry);
    this.#retransmit(entry);
    return () => Object.assign(entry, { left: 0, outcome: undefined, cancelled: true });
  }

  receive(bytes: Uint8Array, from: Correspondent): void {
    const { host, plan } = this.#station;
    try {
      const { scheme } = plan.keyOf(plan.self.domain)!;
      const verdict = validate(bytes, { keyOf: plan.keyOf, scheme, seconds: host.seconds() });
      if (verdict.failure) return this.#reject(verdict, from);
      host.count('received', nameOf(verdict.message));
      if (verdict.message.kind === KIND.datagram) this.#deliver(verdict.message, from);
      else this.#match(verdict.message, from);
    } catch (error) {
      if (!(error instanceof MalformedMessage)) throw error;
      host.event('malformed', { from: entityName(from), reason: error.message });
    }
  }

  tick(): void {
    const now = this.#station.host.now();
    for (const entry of this.#outstanding.values()) if (entry.dueAt <= now) this.#retransmit(entry);
    for (const [key, { until }] of this.#answered) {
      if (until > now && this.#answered.size <= MAX_REMEMBERED) break;
      this.#answered.delete(key);
    }
  }

  /** Logs it, with who sent it. */
  note(event: EventName, message: Message, from: Correspondent, reason?: string): void {
    const fields = {
      type: nameOf(message),
      source: entityName(message.source),
      from: entityName(from),
      reason,
    };
    this.#station.host.event(event, fields);
  }

  #seal(fields: Omit<Fields, 'source' | 'error' | 'information'> & Partial<Fields>): Message {
    const { self, keyOf } = this.#station.plan;
    return sealMessage({ error: 0, information: 0, ...fields, source: self }, keyOf(self.domain)!);
  }

  #answer(
    { protocol, type, origin, transaction }: Message,
    to: Correspondent,
    answer: Partial<Fields>,
  ): void {
    const timestamp = this.#station.host.seconds();
    this.emit(
      to,
      this.#seal({
        kind: KIND.ack,
        protocol,
        type,
        origin,
        transaction,
        timestamp,
        body: ACCEPTED,
        ...answer,
      }),
    );
  }

  #retransmit(entry: Outstanding): void {
    const { host } = this.#station;
    entry.dueAt = host.now() + RETRANSMIT_MS;
    if (entry.left-- > 0) return this.emit(entry.to, entry.message);
    this.#outstanding.delete(exchangeKey(entry.message, entry.to));
    if (!entry.cancelled)
      host.event('undelivered', { type: nameOf(entry.message), to: entityName(entry.to) });
    entry.outcome?.(null);
  }

  #reject({ message, failure, information }: Verdict, from: Correspondent): void {
    this.note(failure!, message, from);
    if (message.kind === KIND.ack || message.kind === KIND.nak || !this.#naks.take(this.#station.host.now()))
      return;
    this.#answer(message, from, { kind: KIND.nak, error: FAILURES.indexOf(failure!) + 1, information });
  }

  #match(answer: Message, from: Correspondent): void {
    const entry = this.#outstanding.get(exchangeKey(answer, from));
    const genuine = answer.source.domain === from.domain && answer.source.entity === from.entity;
    if (answer.kind === KIND.nak && genuine) {
      this.note('nak-received', answer, from, FAILURES[answer.error - 1]);
      if (entry) this.#retransmit(entry);
    } else if (entry && genuine) {
      this.#outstanding.delete(exchangeKey(answer, from));
      entry.outcome?.(answer.body);
    } else this.note('unmatched-answer', answer, from);
  }

  #deliver(message: Message, from: Correspondent): void {
    const key = `${exchangeKey(message, from)} ${message.timestamp}`;
    const known = this.#answered.get(key)?.inform;
    const inform = known ?? this.#accept(message, from);
    if (!inform) return;
    // Routing information has sequence numbers, and may rightly come again.
    if (!known && message.protocol !== PROTOCOL.flooding)
      this.#answered.set(key, { inform, until: this.#station.host.now() + 1000 * (MAX_AGE + CMTP_NEW) });
    this.#answer(message, from, { body: inform });
  }

  #accept(message: Message, from: Correspondent): Uint8Array | null {
    const receiver = this.#receivers.get(`${message.protocol} ${message.type}`);
    if (!receiver) {
      this.note('unknown-type', message, from);
      return Uint8Array.of(NEGATIVE.unknownType, message.type);
    }
    if (message.protocol === PROTOCOL.flooding || this.#station.host.seconds() - message.timestamp < MAX_AGE)
      return receiver(message, from);
    this.note('out-of-date', message, from);
    return nameOf(message) === 'up-down' ? null : Uint8Array.of(NEGATIVE.outOfDate);
  }
}

/** Of two DATAGRAMs from one entity. */
export function isLater(one: Message, other: Message | undefined): boolean {
  return !other || (one.timestamp - other.timestamp || (one.transaction - other.transaction) | 0) > 0;
}
