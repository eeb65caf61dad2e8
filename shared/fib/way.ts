/** Where the packets of a prefix go, and how the feed to the edge carries that: as the attribute set of a route. */
import type { Hop } from '../linux/netlink/rtnetlink.ts';
import { bytesOf, toHex, viewOf } from '../net/bytes.ts';
import { NEXT_HOP_AT } from '../rib/path.ts';
import type { FibEntry } from './fib.ts';

/** Each hop is a link, the length of its gateway, and the gateway. They follow an empty header. */
const HOP_BYTES = 5;

export interface Way extends Omit<FibEntry, 'prefix'> {
  /** Null for a route that the kernel has already. */
  readonly set: DataView | null;
}

export function hopKey({ link, gateway }: Hop): string {
  return `${link} ${gateway ? toHex(gateway) : ''}`;
}

function encodeHops(hops: readonly Hop[]): DataView {
  const parts = hops.map(({ link, gateway }) => {
    const bytes = Uint8Array.of(0, 0, 0, 0, gateway?.length ?? 0, ...(gateway ?? []));
    viewOf(bytes).setUint32(0, link);
    return bytes;
  });
  return viewOf(Buffer.concat([new Uint8Array(NEXT_HOP_AT), ...parts]));
}

export function decodeHops(set: DataView, start: number, end: number): Hop[] {
  const hops: Hop[] = [];
  for (let at = start + NEXT_HOP_AT, next; at < end; at = next) {
    next = at + HOP_BYTES + set.getUint8(at + HOP_BYTES - 1);
    hops.push({
      link: set.getUint32(at),
      gateway: next > at + HOP_BYTES ? bytesOf(set, at + HOP_BYTES, next).slice() : null,
    });
  }
  return hops;
}

/** Gives equal ways one object, with the hops in one order. */
export class Ways {
  readonly #known = new Map<string, Way>();

  get size(): number {
    return this.#known.size;
  }

  of(kind: Way['kind'], hops: readonly Hop[]): Way {
    const distinct = new Map(hops.map((hop) => [hopKey(hop), hop]));
    const keys = [...distinct.keys()].sort();
    const name = `${kind} ${keys.join()}`;
    let way = this.#known.get(name);
    if (!way) {
      const sorted = keys.map((key) => distinct.get(key)!);
      const set = kind === 'connected' || kind === 'kernel' ? null : encodeHops(sorted);
      this.#known.set(name, (way = { kind, hops: sorted, set }));
    }
    return way;
  }
}
