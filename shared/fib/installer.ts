import { RouteBatch, routeTemplate, type Ownership, type RouteAction } from '../linux/netlink/route-batch.ts';
import type { Hop, KernelRoute } from '../linux/netlink/rtnetlink.ts';
import type { NetlinkSocket } from '../linux/netlink/socket.ts';
import { viewOf } from '../net/bytes.ts';
import { formatKey } from '../net/family.ts';
import { startOf } from '../rib/attribute-pool.ts';
import { BitSet } from '../rib/bit-set.ts';
import { DirtySet } from '../rib/dirty-set.ts';
import { NONE } from '../rib/key-table.ts';
import type { RouteTable, Watcher } from '../rib/route-table.ts';
import { decodeHops, hopKey } from './way.ts';

const STEP_PREFIXES = 4096;

export interface InstallerPort extends Pick<NetlinkSocket, 'execute'> {
  refused(prefix: string, error: Error): void;
}

function keyOfHops(hops: readonly Hop[]): string {
  return hops.map(hopKey).sort().join();
}

/** Makes the kernel's routes of one family, of those that are ours, equal to a table. */
export class Installer implements Watcher {
  /** How many routes are in the kernel. */
  size = 0;
  readonly wanted: RouteTable;
  readonly #owner: Ownership;
  readonly #port: InstallerPort;
  readonly #batch = new RouteBatch();
  readonly #key: DataView;
  readonly #deletion: DataView;
  /** Each of these two holds its prefixes, which keeps the key of a route that must be deleted. */
  readonly #dirty = new DirtySet();
  readonly #installed = new BitSet();
  /** Found in the kernel at the start, and not wanted since. Undefined once those need not be spared. */
  #inherited: BitSet | undefined = new BitSet();
  /** During a scan: those that it has found, or that were written meanwhile. */
  #seen: BitSet | undefined;
  #scanned = false;

  constructor(wanted: RouteTable, owner: Ownership, port: InstallerPort) {
    this.wanted = wanted;
    this.#owner = owner;
    this.#port = port;
    this.#key = new DataView(new ArrayBuffer(wanted.family.maxKeyBytes + 3));
    this.#deletion = routeTemplate(owner, wanted.family.addressBytes, null);
    wanted.watch(this);
  }

  get backlog(): number {
    return this.#dirty.size;
  }

  changed(_row: number, prefix: number): void {
    this.#inherited?.delete(prefix);
    this.#mark(prefix);
  }

  beginScan(): void {
    this.#seen = new BitSet();
  }

  /** One of our routes, as the kernel has it. */
  found({ prefix, type, hops }: KernelRoute): void {
    const id = this.wanted.prefixes.intern(viewOf(this.wanted.family.encodeKey(prefix)), 0);
    if (!this.#seen!.add(id)) return;
    this.#setInstalled(id, true);
    const set = this.#wantedSet(id);
    if (set === NONE && !this.#scanned) this.#inherited?.add(id);
    if (set === NONE || keyOfHops(this.#hopsOf(set)) !== keyOfHops(type === 'unicast' ? hops : []))
      this.#mark(id);
  }

  /** What the scan did not find is not there, whatever was believed. */
  endScan(): void {
    const { prefixes } = this.wanted;
    for (let id = 1; id < prefixes.end; id++) {
      if (!prefixes.has(id) || this.#seen!.has(id)) continue;
      this.#mark(id);
      this.#setInstalled(id, false);
    }
    [this.#seen, this.#scanned] = [undefined, true];
  }

  /** From now on, routes from before the start go unless they are wanted. */
  disinherit(): void {
    const inherited = this.#inherited;
    this.#inherited = undefined;
    for (let id = inherited?.next(0) ?? -1; id >= 0; id = inherited!.next(id + 1))
      if (this.#installed.has(id)) this.#mark(id);
  }

  /** Writes one batch, but none before the first scan. Returns whether there is more. @throws as `execute` does. */
  step(): boolean {
    if (!this.#scanned || this.#dirty.size === 0) return false;
    const { prefixes, family } = this.wanted;
    const templates = new Map<number, DataView>([[NONE, this.#deletion]]);
    const ids: number[] = [];
    const actions: RouteAction[] = [];
    for (let left = STEP_PREFIXES; left > 0 && this.#dirty.size > 0 && !this.#batch.full; left--) {
      const id = this.#dirty.take();
      const set = this.#wantedSet(id);
      const installed = this.#installed.has(id);
      if (set === NONE && (!installed || this.#inherited?.has(id))) {
        prefixes.release(id);
        continue;
      }
      // Only what is known to be ours is replaced. A plain `add` fails if another's route is in the way.
      const action = set === NONE ? 'delete' : installed ? 'replace' : 'add';
      if (!templates.has(set))
        templates.set(set, routeTemplate(this.#owner, family.addressBytes, this.#hopsOf(set)));
      prefixes.write(id, this.#key, 0);
      this.#batch.add(action, templates.get(set)!, this.#key, family.addressBytes);
      this.#setInstalled(id, set !== NONE);
      this.#seen?.add(id);
      ids.push(id);
      actions.push(action);
    }
    if (ids.length > 0) this.#execute(ids, actions);
    return this.#dirty.size > 0;
  }

  #execute(ids: readonly number[], actions: readonly RouteAction[]): void {
    const { prefixes, family } = this.wanted;
    try {
      for (const { sequence, error } of this.#port.execute(this.#batch.take())) {
        const [id, action] = [ids[sequence]!, actions[sequence]!];
        // The kernel has dropped the route itself, with its link.
        if (action === 'delete' && error.code === 'ESRCH') continue;
        this.#setInstalled(id, action !== 'add');
        this.#port.refused(formatKey(family, prefixes.bytes(id)), error);
      }
    } finally {
      for (const id of ids) prefixes.release(id);
    }
  }

  #mark(id: number): void {
    if (this.#dirty.add(id)) this.wanted.prefixes.hold(id);
  }

  #setInstalled(id: number, installed: boolean): void {
    if (!(installed ? this.#installed.add(id) : this.#installed.delete(id))) return;
    this.size += installed ? 1 : -1;
    if (installed) this.wanted.prefixes.hold(id);
    else this.wanted.prefixes.release(id);
  }

  #wantedSet(id: number): number {
    const row = this.wanted.best(id);
    return row === NONE ? NONE : this.wanted.attributes(row);
  }

  #hopsOf(set: number): Hop[] {
    return decodeHops(this.wanted.pool.view, startOf(set), this.wanted.pool.endOf(set));
  }
}
