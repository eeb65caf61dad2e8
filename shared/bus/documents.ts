/**
 * Control documents, replicated without a store. Every actor that opens a document holds a copy and names its revision
 * in its presence; one that is behind fetches from any that is not. So a document lives as long as one holder does.
 *
 * A writer first reserves the next revision with every live holder, which keeps two changes from starting out from
 * the same one, and reports success only once the others have the result.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { type Logger, messageOf, rateLimited } from '../telemetry/log.ts';
import {
  BLANK,
  builtOn,
  type Edition,
  hashOf,
  isNewer,
  sameStamp,
  type Stamp,
  successor,
} from './edition.ts';
import { pack, unpack } from './envelope.ts';
import type { Member } from './member.ts';
import type { Presence } from './roster.ts';

const MAX_DOCUMENT_BYTES = 256 * 1024 * 1024;
const CHUNK_BYTES = 512 * 1024;
const ANSWER_MS = 2000;
const RETRY_MS = 20;
/** Longer than it takes to give up on a silent holder. */
const PATIENCE_MS = 15_000;

/** What holders ask each other. */
interface Calls {
  chunk(request: { stamp: Stamp; offset: number }): Edition & { size: number };
  /** Null grants it. A refusal is the revision that a new attempt must exceed. */
  reserve(request: { writer: string; base: Stamp; revision: number }): number | null;
  release(request: { writer: string }): null;
  /** Whether the holder, once it has caught up, has that revision or one built on it. */
  confirm(request: { writer: string; stamp: Stamp }): Promise<boolean>;
}

/** The cluster cannot take a change now. Trying again is safe. */
export class DocumentUnavailable extends Error {}

/** Open each name once in a process. Values are plain data, which may include byte arrays. */
export class ControlDocument<Value> {
  readonly #member: Member;
  readonly #name: string;
  readonly #log: Logger;
  readonly #handlers: ((value: Value) => void)[] = [];
  #edition = BLANK;
  #value: Value | undefined;
  #reservation = { writer: '', revision: 0, until: 0 };
  #fetching: Promise<void> | undefined;
  #writes: Promise<unknown> = Promise.resolve();

  /** `name` is part of a subject: letters only. */
  constructor(member: Member, name: string, log: Logger) {
    this.#member = member;
    this.#name = name;
    this.#log = rateLimited(log, 5, 60_000);
    const calls: Calls = {
      chunk: ({ stamp, offset }) => this.#chunk(stamp, offset),
      reserve: ({ writer, base, revision }) => this.#reserve(writer, base, revision),
      release: ({ writer }) => this.#release(writer),
      confirm: ({ writer, stamp }) => this.#confirm(writer, stamp),
    };
    member.bus.serve(`document.${member.id}.${name}`, (body) => {
      const [call, request] = body as [keyof Calls, never];
      return calls[call](request);
    });
    member.onChange(() => this.#catchUp());
    member.onBeat(() => this.#catchUp());
    this.#announce();
  }

  /** Undefined until somebody has written it. It is decoded on first use. */
  get value(): Value | undefined {
    if (this.#edition !== BLANK) this.#value ??= unpack(this.#edition.bytes) as Value;
    return this.#value;
  }

  get stamp(): Stamp {
    return this.#edition.stamp;
  }

  /** Whether the roster can be trusted, and knows of no newer revision. It changes with the roster and the value. */
  get current(): boolean {
    return this.#member.introduced && this.#ahead().length === 0;
  }

  /** Called with each revision that this actor adopts, its own included. Some may be skipped. */
  onChange(handler: (value: Value) => void): void {
    this.#handlers.push(handler);
  }

  /** Waits until it is `current`. Rejects with `DocumentUnavailable`. */
  async read(patienceMs = PATIENCE_MS): Promise<Value | undefined> {
    const deadline = performance.now() + patienceMs;
    while (!this.current) await this.#pause(deadline);
    return this.value;
  }

  /**
   * Replaces the newest value by what `change` makes of it, and resolves once the other holders have that.
   * `change` may run more than once and must not modify its argument; it returns that to change nothing.
   * Rejects with what `change` throws, or with `DocumentUnavailable`.
   */
  update(change: (value: Value | undefined) => Value | undefined): Promise<Stamp> {
    const deadline = performance.now() + PATIENCE_MS;
    const written = this.#writes.then(() => this.#write(change, deadline));
    this.#writes = written.catch(() => {});
    return written;
  }

  async #write(change: (value: Value | undefined) => Value | undefined, deadline: number): Promise<Stamp> {
    for (let floor = 0; ; await this.#pause(deadline)) {
      if (!this.current) continue;
      const base = this.#edition;
      const value = change(this.value);
      const bytes = value === this.value || value === undefined ? base.bytes : this.#encode(value);
      const unchanged = Buffer.compare(bytes, base.bytes) === 0;
      const revision = Math.max(floor, base.stamp.revision) + 1;
      // Even to change nothing: only the holders can tell that the base is still the newest.
      const refusal = await this.#reserveEverywhere(base.stamp, revision);
      if (refusal !== null || unchanged || this.#edition !== base) {
        for (const { id } of this.#holders())
          this.#call(id, 'release', { writer: this.#member.id }).catch(() => {});
        if (refusal === null && unchanged) return base.stamp;
        floor = Math.max(floor, refusal ?? 0);
        continue;
      }
      const edition = successor(base, revision, bytes, Date.now());
      this.#adopt(edition);
      if (await this.#confirmed(edition.stamp)) return edition.stamp;
    }
  }

  #encode(value: Value): Uint8Array {
    const bytes = Buffer.from(pack(value));
    if (bytes.length <= MAX_DOCUMENT_BYTES) return bytes;
    throw new RangeError(`the ${this.#name} document would exceed ${MAX_DOCUMENT_BYTES / 2 ** 20} MiB`);
  }

  /** Rival writers meet at the first holder, so one of them gets through. */
  async #reserveEverywhere(base: Stamp, revision: number): Promise<number | null> {
    const request = { writer: this.#member.id, base, revision };
    const ask = (id: string): Promise<number | null> => this.#call(id, 'reserve', request).catch(() => 0);
    const [first, ...others] = this.#holders()
      .map(({ id }) => id)
      .sort();
    return (await ask(first!)) ?? (await Promise.all(others.map(ask))).find((no) => no !== null) ?? null;
  }

  async #confirmed(stamp: Stamp): Promise<boolean> {
    const writer = this.#member.id;
    const others = (): Presence[] => this.#holders().filter(({ id }) => id !== writer);
    const answers = await Promise.all(
      others().map(({ id }) => this.#call(id, 'confirm', { writer, stamp }, PATIENCE_MS).catch(() => null)),
    );
    if (answers.includes(false)) return false;
    if (answers.includes(true) || others().length === 0) return true;
    throw new DocumentUnavailable(`no other actor confirmed the change to ${this.#name}; it may yet apply`);
  }

  async #pause(deadline: number): Promise<void> {
    if (performance.now() < deadline) return sleep(RETRY_MS * (0.5 + Math.random()));
    const cause = this.#member.bus.up ? 'an actor that holds it does not answer' : 'the bus is down';
    throw new DocumentUnavailable(`cannot agree on ${this.#name} with the other actors: ${cause}`);
  }

  #reserve(writer: string, base: Stamp, revision: number): number | null {
    if (isNewer(this.stamp, base)) return 0;
    const held = this.#reservation;
    if (held.writer !== writer && held.revision > base.revision) {
      if (performance.now() < held.until && this.#holders().some(({ id }) => id === held.writer)) return 0;
      // That writer may only be frozen. What it writes on waking must lose to what is written now.
      if (revision <= held.revision) return held.revision;
    }
    this.#reservation = { writer, revision, until: performance.now() + PATIENCE_MS / 2 };
    return null;
  }

  #release(writer: string): null {
    if (this.#reservation.writer === writer) this.#reservation = { writer: '', revision: 0, until: 0 };
    return null;
  }

  async #confirm(writer: string, stamp: Stamp): Promise<boolean> {
    while (this.#fetching) await this.#fetching;
    if (isNewer(stamp, this.stamp)) await this.#fetch(writer, stamp);
    if (isNewer(stamp, this.stamp)) throw new Error('cannot fetch that revision');
    return builtOn(this.#edition, stamp);
  }

  #holders(): Presence[] {
    return this.#member.roster.live().filter(({ documents }) => documents[this.#name]);
  }

  #ahead(): Presence[] {
    return this.#holders().filter(({ documents }) => isNewer(documents[this.#name]!, this.stamp));
  }

  #catchUp(): void {
    const ahead = this.#ahead();
    if (this.#fetching || ahead.length === 0 || !this.#member.bus.up) return;
    // Any of them: that spreads the work, and finds a way around one that has just died.
    const { id, documents } = ahead[Math.floor(Math.random() * ahead.length)]!;
    void this.#fetch(id, documents[this.#name]!);
  }

  #fetch(holder: string, stamp: Stamp): Promise<void> {
    const fetched = async (): Promise<void> => {
      try {
        const edition = await this.#download(holder, stamp);
        if (isNewer(edition.stamp, this.stamp)) this.#adopt(edition);
      } catch (error) {
        this.#log.debug('cannot fetch a document', { document: this.#name, reason: messageOf(error) });
        await sleep(RETRY_MS);
      }
      this.#fetching = undefined;
      this.#catchUp();
    };
    return (this.#fetching = fetched());
  }

  async #download(holder: string, wanted: Stamp): Promise<Edition> {
    const first = await this.#call(holder, 'chunk', { stamp: wanted, offset: 0 });
    const { stamp, lineage, size } = first;
    const bytes = Buffer.alloc(Math.min(size, MAX_DOCUMENT_BYTES));
    bytes.set(first.bytes);
    for (let offset = CHUNK_BYTES; offset < bytes.length; offset += CHUNK_BYTES) {
      bytes.set((await this.#call(holder, 'chunk', { stamp, offset })).bytes, offset);
    }
    if (hashOf(bytes) !== stamp.hash) throw new Error('it does not match its hash');
    return { stamp, lineage, bytes };
  }

  /** The first chunk is of the newest revision, whichever was asked for. */
  #chunk(stamp: Stamp, offset: number): ReturnType<Calls['chunk']> {
    if (offset > 0 && !sameStamp(stamp, this.stamp)) throw new Error('that revision has been replaced');
    const { bytes } = this.#edition;
    return { ...this.#edition, size: bytes.length, bytes: bytes.subarray(offset, offset + CHUNK_BYTES) };
  }

  #adopt(edition: Edition): void {
    const document = this.#name;
    if (!builtOn(edition, this.stamp)) {
      this.#log.error(
        'a change is lost: it was overruled by one made in a part of the cluster that was cut off',
        {
          document,
          lost: this.stamp.revision,
          adopted: edition.stamp.revision,
        },
      );
    }
    [this.#edition, this.#value] = [edition, undefined];
    for (const handler of this.#handlers) {
      try {
        handler(this.value!);
      } catch (error) {
        this.#log.error('cannot apply a document', { document, reason: messageOf(error) });
      }
    }
    this.#announce();
  }

  #announce(): void {
    this.#member.announce({ documents: { ...this.#member.self.documents, [this.#name]: this.stamp } });
  }

  async #call<Call extends keyof Calls>(
    holder: string,
    call: Call,
    request: Parameters<Calls[Call]>[0],
    timeoutMs = ANSWER_MS,
  ): Promise<Awaited<ReturnType<Calls[Call]>>> {
    const answer = await this.#member.bus.request(
      `document.${holder}.${this.#name}`,
      [call, request],
      timeoutMs,
    );
    return answer as Awaited<ReturnType<Calls[Call]>>;
  }
}
