import type { Config } from '../config/model.ts';
import type { KernelTable } from '../linux/netlink/kernel-table.ts';
import type { Prefix } from '../net/address.ts';
import { bytesOf } from '../net/bytes.ts';
import { isLinkLocal } from '../net/subnet.ts';
import { startOf } from '../rib/attribute-pool.ts';
import { compareLeading } from '../rib/decision.ts';
import { NONE } from '../rib/key-table.ts';
import type { Resolved } from '../rib/next-hops/resolution.ts';
import { CombinedTable, nextHopOf } from '../rib/next-hops/routing-table.ts';
import { Tracker } from '../rib/next-hops/tracker.ts';
import {
  bodyOf,
  COST_AT,
  flagsOf,
  FROM_EXTERNAL,
  FROM_LOCAL,
  MED_AT,
  NEIGHBOR_AS_AT,
  NEXT_HOP_AT,
} from '../rib/path.ts';
import type { RouteTable } from '../rib/route-table.ts';
import { hopKey, Ways, type Way } from './way.ts';

export type FibSettings = Pick<Config, 'nextHops' | 'static'>;

const IPV6_BYTES = 16;

/** Whether two paths tie in every step of the decision up to the interior cost. */
function costAlike(sets: DataView, a: number, b: number): boolean {
  const same = (at: number): boolean => sets.getUint32(a + at) === sets.getUint32(b + at);
  const sameSide = ((flagsOf(sets, a) ^ flagsOf(sets, b)) & FROM_EXTERNAL) === 0;
  return (
    compareLeading(sets, a, b) === 0 && (same(MED_AT) || !same(NEIGHBOR_AS_AT)) && sameSide && same(COST_AT)
  );
}

/** Turns routes into ways, against one kernel. It only ever learns next hops: to forget them, make a new one. */
export class Resolver {
  readonly tracker: Tracker;
  readonly #local: CombinedTable;
  readonly #ways = new Ways();
  readonly #byResolved = new WeakMap<Resolved, Way | null>();

  constructor(
    settings: FibSettings,
    kernel: { readonly table: KernelTable },
    selected: readonly RouteTable[],
  ) {
    const { nextHops, static: statics } = settings;
    const table = new CombinedTable(nextHops, statics, kernel, selected);
    this.tracker = new Tracker(table, ({ resolved }) => JSON.stringify(resolved?.hops.map(hopKey) ?? null));
    const through = ['connected', 'static', 'kernel'] as const;
    this.#local = new CombinedTable({ ...nextHops, through, viaDefault: true }, statics, kernel, selected);
  }

  /** How much it remembers. */
  get size(): number {
    return this.tracker.size + this.#ways.size;
  }

  /** The first usable one of the connected, static and kernel routes to exactly this prefix. */
  localWay(prefix: Prefix): Way | undefined {
    for (const { kind, via } of this.#local.routesTo(prefix)) {
      const hops = via instanceof Uint8Array ? this.#toward(via, 'static')?.hops : (via ?? []);
      if (hops) return this.#ways.of(kind, hops);
    }
    return undefined;
  }

  /** Of the best path, and those that cost the same. */
  selectedWay(table: RouteTable, prefix: number): Way | undefined {
    const best = table.best(prefix);
    if (best === NONE) return undefined;
    let way = this.#pathWay(table, best);
    for (let row = table.first(prefix); row !== NONE; row = table.next(row)) {
      if (row === best || table.attributes(row) === NONE) continue;
      if (!costAlike(table.pool.view, startOf(table.attributes(best)), startOf(table.attributes(row))))
        continue;
      const other = this.#pathWay(table, row);
      if (other && other !== way) way = way ? this.#ways.of('bgp', [...way.hops, ...other.hops]) : other;
    }
    return way;
  }

  /** A route of our own says where others should send packets, and nothing of where we do. */
  #pathWay(table: RouteTable, row: number): Way | undefined {
    const [set, start] = [table.pool.view, startOf(table.attributes(row))];
    if (flagsOf(set, start) & FROM_LOCAL) return undefined;
    const { key, address: peer } = table.source(row);
    const address = nextHopOf(set, start);
    if (address) return this.#toward(address, key);
    // A link-local next hop is on the link of the peer that sent it.
    const at = bodyOf(set, start) - IPV6_BYTES;
    if (at < start + NEXT_HOP_AT || !isLinkLocal(set, at) || peer.length === 0) return undefined;
    const link = this.#toward(peer, key)?.hops.find(
      ({ gateway }) => Buffer.compare(gateway!, peer) === 0,
    )?.link;
    return link
      ? this.#ways.of('bgp', [{ link, gateway: bytesOf(set, at, at + IPV6_BYTES).slice() }])
      : undefined;
  }

  #toward(address: Uint8Array, user: string): Way | undefined {
    const resolved = this.tracker.track(address, user)?.resolution.resolved;
    if (!resolved) return undefined;
    let way = this.#byResolved.get(resolved);
    if (way === undefined) {
      way = resolved.hops.every(({ link }) => link > 0) ? this.#ways.of('bgp', resolved.hops) : null;
      this.#byResolved.set(resolved, way);
    }
    return way ?? undefined;
  }
}
