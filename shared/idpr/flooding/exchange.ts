/** Takes routing information in (RFC 1479 §4.2.3), and sends it out a few messages at a time. */
import { type Message, PROTOCOL } from '../cmtp/codec.ts';
import { ACCEPTED, NEGATIVE, type Station } from '../cmtp/transport.ts';
import { type Correspondent, entityName } from '../plan.ts';
import { FLOODING } from './codec.ts';
import { compareRecency, Database, type Information, informationOf, LIFETIMES } from './database.ts';

const WINDOW = 32;
/** How often old information is removed, and what was not delivered is sent again. */
const SWEEP_MS = 30_000;

export interface Listener {
  /** It is new, and is stored. */
  accepted(information: Information, from: Correspondent): void;
  expired?(information: Information): void;
  /** Whether to go on sending to one that did not acknowledge. */
  persists(to: Correspondent): boolean;
}

/** A backlog names what is owed, so it is bounded by the database. */
interface Backlog {
  readonly to: Correspondent;
  readonly owed: Map<string, Message>;
  readonly undelivered: Map<string, Message>;
  unanswered: number;
}

export class Exchange {
  readonly database = new Database();
  readonly #station: Station;
  readonly #listener: Listener;
  readonly #backlogs = new Map<string, Backlog>();
  #sweepAt = 0;

  constructor(station: Station, listener: Listener) {
    this.#station = station;
    this.#listener = listener;
    station.transport.on(PROTOCOL.flooding, Object.values(FLOODING), (message, from) =>
      this.#hear(message, from),
    );
  }

  send(to: Correspondent, informations: readonly Information[]): void {
    const backlog = this.#backlogs.get(to.key) ?? {
      to,
      owed: new Map(),
      undelivered: new Map(),
      unanswered: 0,
    };
    this.#backlogs.set(to.key, backlog);
    for (const { message } of informations)
      backlog.owed.set(`${entityName(message.source)} ${message.type}`, message);
    this.#pump(backlog);
  }

  tick(): void {
    const { host } = this.#station;
    if (host.now() < this.#sweepAt) return;
    this.#sweepAt = host.now() + SWEEP_MS;
    for (const information of this.database.expire(host.seconds())) this.#listener.expired?.(information);
    for (const backlog of this.#backlogs.values()) {
      if (this.#listener.persists(backlog.to))
        for (const [key, message] of backlog.undelivered) backlog.owed.set(key, message);
      backlog.undelivered.clear();
      this.#pump(backlog);
    }
  }

  #pump(backlog: Backlog): void {
    const { to, owed, undelivered } = backlog;
    for (const [key, named] of owed) {
      if (backlog.unanswered >= WINDOW) return;
      owed.delete(key);
      const message = this.database.rival(named)?.message;
      if (!message) continue;
      backlog.unanswered++;
      this.#station.transport.send(to, message, (inform) => {
        backlog.unanswered--;
        if (!inform) undelivered.set(key, message);
        if (!inform && !this.#listener.persists(to)) owed.clear();
        this.#pump(backlog);
      });
    }
    if (backlog.unanswered + undelivered.size === 0) this.#backlogs.delete(to.key);
  }

  #hear(message: Message, from: Correspondent): Uint8Array {
    const { host, transport } = this.#station;
    const information = informationOf(message);
    const rival = this.database.rival(message);
    const recency = rival ? compareRecency(information, rival) : 1;
    if (recency < 0 || host.seconds() - message.timestamp >= LIFETIMES[message.type]!) {
      transport.note('out-of-date', message, from);
      if (rival && recency < 0) this.send(from, [rival]);
      return Uint8Array.of(NEGATIVE.outOfDate);
    }
    if (recency === 0) return ACCEPTED;
    if (this.database.put(information)) this.#listener.accepted(information, from);
    else transport.note('database-full', message, from);
    return ACCEPTED;
  }
}
