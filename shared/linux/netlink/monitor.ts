import { setImmediate as nextTurn } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Prefix } from '../../net/address.ts';
import { messageOf, type Logger } from '../../telemetry/log.ts';
import { KernelTable, MAX_KERNEL_PREFIXES, type RouteChange } from './kernel-table.ts';
import { NLM_F_REPLACE, type Message } from './message.ts';
import * as rt from './rtnetlink.ts';
import { NetlinkSocket } from './socket.ts';

const RETRY_MS = 1000;

/** The routes to one prefix have changed; or, without one, anything may have. */
export type KernelListener = (prefix?: Prefix) => void;

/** Keeps `table` equal to the kernel's: by notifications where they suffice, and otherwise by a new dump. */
export class KernelMonitor {
  table = new KernelTable([], []);
  /** Whether the first dump is in `table`. */
  loaded = false;
  readonly #tableId: number;
  readonly #ownProtocol: number | undefined;
  readonly #listener: KernelListener;
  readonly #log: Logger;
  readonly #events: NetlinkSocket;
  #retry: NodeJS.Timeout | undefined;
  /** What was heard during the dump, which may have been read before or after it. */
  #overlap: RouteChange[] = [];
  #outdated = true;
  #dumping = false;
  #closed = false;

  /** The routes of `ownProtocol` are left out: they are the router's own doing. @throws if the system has no netlink. */
  constructor(tableId: number, listener: KernelListener, log: Logger, ownProtocol?: number) {
    this.#ownProtocol = ownProtocol;
    this.#tableId = tableId;
    this.#listener = listener;
    this.#log = log;
    this.#events = new NetlinkSocket(rt.ROUTING_GROUPS);
    if (ownProtocol !== undefined) this.#events.ignoreRoutesOf(ownProtocol);
    this.#events.listen(
      (message) => this.#hear(message),
      () => this.#invalidate(),
    );
    void this.#refresh();
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#retry);
    this.#events.close();
  }

  #hear({ type, flags, body }: Message): void {
    if (type !== rt.RTM_NEWROUTE && type !== rt.RTM_DELROUTE) {
      // The kernel drops IPv4 routes without a word when their link, address or next-hop object goes.
      const link = type === rt.RTM_NEWLINK ? rt.decodeLink(body) : undefined;
      const known = this.table.links.find(({ index }) => index === link?.index);
      if (this.#dumping || !link?.up || !isDeepStrictEqual(link, known)) this.#invalidate();
      return;
    }
    const route = rt.decodeRoute(body);
    if (route?.table !== this.#tableId) return;
    const action: RouteChange['action'] =
      type === rt.RTM_DELROUTE ? 'delete' : flags & NLM_F_REPLACE ? 'replace' : 'add';
    if (this.#dumping) this.#overlap.push({ route, action });
    else if (this.table.apply({ route, action })) this.#listener(route.prefix);
    else this.#invalidate();
  }

  #invalidate(): void {
    this.#outdated = true;
    if (!this.#dumping) void this.#refresh();
  }

  async #refresh(): Promise<void> {
    this.#dumping = true;
    try {
      // A burst of notifications costs one dump.
      await nextTurn();
      [this.#outdated, this.#overlap] = [false, []];
      const table = await this.#dump();
      if (this.#closed) return;
      for (const change of this.#overlap.splice(0)) if (!table.apply(change)) this.#outdated = true;
      [this.table, this.loaded] = [table, true];
      this.#listener();
      if (table.overflowed) this.#log.error('ignoring kernel routes', { limit: MAX_KERNEL_PREFIXES });
      this.#dumping = false;
      if (this.#outdated) void this.#refresh();
    } catch (error) {
      this.#log.warn("cannot read the kernel's routes; trying again", { reason: messageOf(error) });
      if (!this.#closed) this.#retry = setTimeout(() => void this.#refresh(), RETRY_MS);
    }
  }

  async #dump(): Promise<KernelTable> {
    const socket = new NetlinkSocket(0);
    try {
      const links: rt.Link[] = [];
      const addresses: rt.LinkAddress[] = [];
      await socket.dump(rt.RTM_GETLINK, rt.LINK_BYTES, (body) => links.push(rt.decodeLink(body)));
      await socket.dump(rt.RTM_GETADDR, rt.ADDRESS_BYTES, (body) => {
        const address = rt.decodeAddress(body);
        if (address) addresses.push(address);
      });
      const table = new KernelTable(links, addresses);
      await socket.dump(rt.RTM_GETROUTE, rt.ROUTE_BYTES, (body) => {
        if (body[rt.ROUTE_AT.protocol] === this.#ownProtocol) return;
        const route = rt.decodeRoute(body);
        if (route?.table === this.#tableId) table.add(route);
      });
      return table;
    } finally {
      socket.close();
    }
  }
}
