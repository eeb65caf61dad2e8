/** Takes routing information in (RFC 1479 §4.2.3), and sends it out a few messages at a time. */
import { type Message, PROTOCOL } from '../cmtp/codec.ts';
import { ACCEPTED, NEGATIVE, type Station } from '../cmtp/transport.ts';
import { type Correspondent, entityName } from '../plan.ts';
import { FLOODING } from './codec.ts';
import { compareRecency, Database, type Information, informationOf, LIFETIMES } from './database.ts';

const WINDOW = 32;
const EXPIRY_MS = 60_000;

export interface Listener {
  /** It is new, and is stored. */
  accepted(information: Information, from: Correspondent): void;
  expired?(information: Information): void;
  /** Whether to go on sending to one that did not acknowledge. */
  persists(to: Correspondent): boolean;
}

/** A backlog names what is owed, so it is bounded by the database. */
interface Backlog {
  readonly owed: Map<string, Message>;
  unanswered: number;
}

export class Exchange {
  readonly database = new Database();
  readonly #station: Station;
  readonly #listener: Listener;
  readonly #backlogs = new Map<string, Backlog>();
  #expireAt = 0;

  constructor(station: Station, listener: Listener) {
    this.#station = station;
    this.#listener = listener;
    station.transport.on(PROTOCOL.flooding, Object.values(FLOODING), (message, from) =>
      this.#hear(message, from),
    );
  }

  send(to: Correspondent, informations: readonly Information[]): void {
    const backlog = this.#backlogs.get(to.key) ?? { owed: new Map(), unanswered: 0 };
    this.#backlogs.set(to.key, backlog);
    for (const { message } of informations)
      backlog.owed.set(`${entityName(message.source)} ${message.type}`, message);
    this.#pump(to, backlog);
  }

  tick(): void {
    const { host } = this.#station;
    if (host.now() < this.#expireAt) return;
    this.#expireAt = host.now() + EXPIRY_MS;
    for (const information of this.database.expire(host.seconds())) this.#listener.expired?.(information);
  }

  #pump(to: Correspondent, backlog: Backlog): void {
    for (const [key, owed] of backlog.owed) {
      if (backlog.unanswered >= WINDOW) return;
      backlog.owed.delete(key);
      const message = this.database.rival(owed)?.message;
      if (!message) continue;
      backlog.unanswered++;
      this.#station.transport.send(to, message, (inform) => {
        backlog.unanswered--;
        if (!inform && !this.#listener.persists(to)) backlog.owed.clear();
        this.#pump(to, backlog);
      });
    }
    if (backlog.unanswered === 0) this.#backlogs.delete(to.key);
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
