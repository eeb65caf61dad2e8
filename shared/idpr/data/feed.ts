/** The feed that copies a policy gateway's forwarding table to each shard, and the counts that come back. */
import { directPort, onDirect } from '../../bus/direct.ts';
import type { Member } from '../../bus/member.ts';
import { Consumer } from '../../feed/consumer.ts';
import type { Batch, Position, Want } from '../../feed/messages.ts';
import { type Cursor, Producer } from '../../feed/producer.ts';
import type { Link } from '../plan.ts';
import { activeActor } from '../roles.ts';
import { type Entry, ForwardingTable, type Usage } from './table.ts';

const TOPIC = 'idpr.paths';
const ENTRY_BYTES = 512;
const USAGE_PER_MESSAGE = 4096;

type Changes = readonly (readonly [name: string, entry: Entry | null])[];
type Counts = readonly (readonly [name: string, usage: Usage])[];
type ToShard = Batch<Changes> | Position;
type ToGateway = Want<null> | { readonly kind: 'usage'; readonly counts: Counts };

class TableCursor implements Cursor<Changes> {
  complete = false;
  readonly #table: ForwardingTable;
  readonly #dirty: Set<string>;
  readonly #watcher = (name: string): unknown => this.#dirty.add(name);

  constructor(table: ForwardingTable) {
    this.#table = table;
    this.#dirty = new Set(table.entries.keys());
    table.watchers.add(this.#watcher);
  }

  get pending(): boolean {
    return this.#dirty.size > 0;
  }

  take(budget: number): { payload: Changes; bytes: number } {
    const payload: [string, Entry | null][] = [];
    for (const name of this.#dirty) {
      if (payload.length * ENTRY_BYTES >= budget) break;
      this.#dirty.delete(name);
      payload.push([name, this.#table.entries.get(name) ?? null]);
    }
    this.complete ||= !this.pending;
    return { payload, bytes: payload.length * ENTRY_BYTES };
  }

  close(): void {
    this.#table.watchers.delete(this.#watcher);
  }
}

/** In the gateway's process. */
export class TableSource {
  readonly #producers = new Map<string, Producer<null, Changes>>();
  readonly #current: () => ForwardingTable | undefined;
  #table: ForwardingTable | undefined;

  /** A reload may replace the `current` table. */
  constructor(member: Member, current: () => ForwardingTable | undefined, account: (counts: Counts) => void) {
    this.#current = current;
    const { send } = directPort<ToShard>(member, TOPIC);
    const receive = (shard: string, message: ToGateway): void => {
      if (message.kind === 'usage') return account(message.counts);
      const producer =
        this.#producers.get(shard) ??
        new Producer(
          () => this.#table && new TableCursor(this.#table),
          (batch) => send(shard, batch),
        );
      this.#producers.set(shard, producer);
      producer.receive(message);
      this.pump();
    };
    onDirect(member, receive, TOPIC);
    member.onChange(() => {
      const known = new Set(member.roster.known('forwarding').map(({ id }) => id));
      for (const [shard, producer] of this.#producers) {
        if (known.has(shard)) continue;
        producer.close();
        this.#producers.delete(shard);
      }
    });
  }

  pump(): void {
    if (this.#table !== this.#current()) for (const producer of this.#producers.values()) producer.reopen();
    this.#table = this.#current();
    for (const producer of this.#producers.values()) while (producer.pump());
  }
}

/** What is decoded from the bus shares the memory of the whole message. */
const copied = (link: Link | null): Link | null =>
  link && { local: Uint8Array.from(link.local), address: Uint8Array.from(link.address) };

/** In a shard. It keeps forwarding by the table of a gateway that has died, until the next one has sent its own. */
export class TableCopy {
  readonly table = new ForwardingTable();
  /** The name of the gateway's actor. */
  gateway: string | undefined;
  readonly #member: Member;
  #source: { readonly id: string; readonly consumer: Consumer<null, Changes> } | undefined;
  #stale = new Set<string>();

  constructor(member: Member) {
    this.#member = member;
    const receive = (from: string, message: ToShard): void => {
      if (from === this.#source?.id) this.#source.consumer.receive(message);
    };
    onDirect(member, receive, TOPIC);
    member.onChange(() => this.#follow());
    member.onBeat(() => this.#source?.consumer.heartbeat());
    this.#follow();
  }

  reportUsage(): void {
    const counts = this.table.takeUsage();
    while (this.#source && counts.length > 0)
      this.#send(this.#source.id, { kind: 'usage', counts: counts.splice(0, USAGE_PER_MESSAGE) });
  }

  #send(to: string, message: ToGateway): void {
    directPort<ToGateway>(this.#member, TOPIC).send(to, message);
  }

  #follow(): void {
    const actor = activeActor(this.#member, 'policy-gateway');
    this.gateway = actor?.name;
    if (!actor || actor.id === this.#source?.id) return;
    const replica = {
      begin: () => (this.#stale = new Set(this.table.entries.keys())),
      apply: (changes: Changes) => {
        for (const [name, entry] of changes) {
          this.#stale.delete(name);
          this.table.set(
            name,
            entry && { ...entry, previous: copied(entry.previous), next: copied(entry.next) },
          );
        }
      },
      complete: () => this.#stale.forEach((name) => this.table.set(name, null)),
    };
    this.#source = {
      id: actor.id,
      consumer: new Consumer(
        replica,
        () => null,
        (want) => this.#send(actor.id, want),
      ),
    };
    this.#source.consumer.heartbeat();
  }
}
