/** The feed that gives a shard an edge's interfaces, and the kernel routes that are not the router's own. */
import type { Replica } from '../feed/consumer.ts';
import type { Batch, Position, Want } from '../feed/messages.ts';
import type { Cursor } from '../feed/producer.ts';
import { KernelTable } from '../linux/netlink/kernel-table.ts';
import type { KernelListener } from '../linux/netlink/monitor.ts';
import type { KernelRoute, Link, LinkAddress } from '../linux/netlink/rtnetlink.ts';
import { parsePrefix } from '../net/address.ts';

export const KERNEL_TOPIC = 'kernel';
export const FIB_TOPIC = 'fib';

/** About what a route or one of its hops takes on the bus. */
const ITEM_BYTES = 96;

export interface KernelPayload {
  /** In the first batch. When they change, the feed starts again. */
  readonly interfaces: { readonly links: readonly Link[]; readonly addresses: readonly LinkAddress[] } | null;
  readonly routes: readonly (readonly [prefix: string, routes: readonly KernelRoute[]])[];
}

/** With `hello` an edge says that it forwards. */
export type KernelMessage = Want<null> | Batch<KernelPayload> | Position | { readonly kind: 'hello' };

export class KernelCursor implements Cursor<KernelPayload> {
  readonly dirty: Set<string>;
  complete = false;
  readonly #table: KernelTable;
  #started = false;

  constructor(table: KernelTable) {
    this.#table = table;
    this.dirty = new Set(table.prefixes());
  }

  get pending(): boolean {
    return this.dirty.size > 0;
  }

  take(budget: number): { payload: KernelPayload; bytes: number } {
    const { links, addresses } = this.#table;
    const interfaces = this.#started ? null : { links, addresses };
    const routes: KernelPayload['routes'][number][] = [];
    let bytes = 0;
    for (const prefix of this.dirty) {
      if (bytes >= budget) break;
      this.dirty.delete(prefix);
      const found = this.#table.routesTo(prefix);
      routes.push([prefix, found]);
      bytes += ITEM_BYTES * found.reduce((items, { hops }) => items + 1 + hops.length, 1);
    }
    this.#started = true;
    this.complete ||= !this.pending;
    return { payload: { interfaces, routes }, bytes };
  }

  close(): void {
    this.dirty.clear();
  }
}

/** A snapshot takes the place of the table only when it is whole. */
export class KernelReplica implements Replica<KernelPayload> {
  table = new KernelTable([], []);
  loaded = false;
  readonly #listener: KernelListener;
  #filling = this.table;

  constructor(listener: KernelListener) {
    this.#listener = listener;
  }

  begin(): void {
    this.#filling = new KernelTable([], []);
  }

  apply(payload: KernelPayload): void {
    const { interfaces, routes } = payload;
    if (interfaces) this.#filling = new KernelTable(interfaces.links, interfaces.addresses);
    for (const [prefix, found] of routes) {
      this.#filling.set(prefix, found);
      if (this.#filling === this.table) this.#listener(parsePrefix(prefix));
    }
  }

  complete(): void {
    [this.table, this.loaded] = [this.#filling, true];
    this.#listener();
  }
}
