/** The routes of one session: recorded entries in, UPDATE messages out. */
import type { NegotiatedFamily } from '../../shared/bgp/negotiated.ts';
import type { PrefixList, RecordedPrefix, RibEntry, UpdateEntry } from '../../shared/mrt/entry.ts';
import { copyBytes } from '../../shared/net/bytes.ts';
import { type Family, familyOf } from '../../shared/net/family.ts';
import { NONE } from '../../shared/rib/key-table.ts';
import type { RouteTable } from '../../shared/rib/route-table.ts';
import { AdjRibOut } from './adj-rib-out.ts';
import { rewriteAttributes, type Voice } from './attributes.ts';
import { FRAMING_BYTES, Packer } from './packer.ts';

export interface Terms extends Voice {
  readonly maxSendBytes: number;
  readonly families: readonly Pick<NegotiatedFamily, 'family' | 'addPathSend' | 'extendedNextHopSend'>[];
}

/** Told about routes that cannot be played. The reason completes "N routes were left out: ...". */
export type Skip = (reason: string, routes: number) => void;

const KEY = new DataView(new ArrayBuffer(32));

/** The prefix as NLRI, valid until the next call. */
function keyOf(view: DataView, { length, start, end }: RecordedPrefix): DataView {
  KEY.setUint8(0, length);
  copyBytes(view, start, end, KEY, 1);
  return KEY;
}

function haveSameAttributes(a: RibEntry, b: RibEntry): boolean {
  if (a.route.afi !== b.route.afi || a.asnBytes !== b.asnBytes) return false;
  if (a.attributes.length !== b.attributes.length) return false;
  return a.attributes.every(({ type, flags, start, end }, n) => {
    const other = b.attributes[n]!;
    if (type !== other.type || flags !== other.flags || end - start !== other.end - other.start) return false;
    for (let at = start; at < end; at++) {
      if (a.record.view.getUint8(at) !== b.record.view.getUint8(at - start + other.start)) return false;
    }
    return true;
  });
}

export class Speaker {
  readonly packer: Packer;
  readonly ribs: ReadonlyMap<Family, AdjRibOut>;
  readonly #terms: Terms;
  readonly #skip: Skip;
  /** Each peer's latest table entry. Its set is held by that route until the next entry or update replaces it. */
  readonly #latest = new Map<string, { entry: RibEntry; set: number }>();

  /** `tables` has one table for each of `FAMILIES`. */
  constructor(terms: Terms, tables: readonly RouteTable[], skip: Skip) {
    this.#terms = terms;
    this.#skip = skip;
    this.packer = new Packer(terms.maxSendBytes);
    this.ribs = new Map(
      terms.families.map(({ family, addPathSend }) => [
        family,
        new AdjRibOut(tables[family.index]!, addPathSend),
      ]),
    );
  }

  /** An update is packed at once, so that no change is lost. A table's routes wait for `flush`, to find company. */
  play(peer: string, entry: RibEntry | UpdateEntry): void {
    if (entry.kind === 'rib') return this.#announce(peer, entry, entry.route);
    this.#latest.delete(peer);
    for (const list of entry.withdrawn) {
      const rib = this.#ribFor(list);
      for (const prefix of list.prefixes)
        rib?.withdraw(peer, keyOf(entry.record.view, prefix), prefix.pathId ?? 0);
    }
    for (const list of entry.announced) this.#announce(peer, entry, list);
    this.flush();
  }

  /** The recorded peer's session went down. */
  lose(peer: string): void {
    this.#latest.delete(peer);
    for (const rib of this.ribs.values()) rib.withdrawAll(peer);
    this.flush();
  }

  flush(): void {
    for (const rib of this.ribs.values()) rib.flush(this.packer);
  }

  #ribFor({ afi, safi, prefixes }: PrefixList): AdjRibOut | undefined {
    const family = familyOf(afi, safi);
    const rib = family && this.ribs.get(family);
    if (!rib && prefixes.length > 0) {
      this.#skip(
        family ? `the target does not offer ${family.name}` : 'they are not unicast',
        prefixes.length,
      );
    }
    return rib;
  }

  #announce(peer: string, entry: RibEntry | UpdateEntry, list: PrefixList): void {
    const rib = this.#ribFor(list);
    if (!rib || list.prefixes.length === 0) return;
    // Neighbouring prefixes of a table mostly share attributes, which then need no second rewriting.
    const latest = this.#latest.get(peer);
    const isRepeat = latest?.set && entry.kind === 'rib' && haveSameAttributes(entry, latest.entry);
    const set = isRepeat ? latest.set : this.#intern(rib.table, entry, list);
    if (entry.kind === 'rib' && !isRepeat) this.#latest.set(peer, { entry, set });
    for (const prefix of list.prefixes) {
      const key = keyOf(entry.record.view, prefix);
      // As in RFC 7606: a route that cannot be passed on still replaces the one before it.
      if (set === NONE) rib.withdraw(peer, key, prefix.pathId ?? 0);
      else rib.announce(peer, key, prefix.pathId ?? 0, set, entry.kind === 'update');
    }
    if (!isRepeat) rib.table.pool.release(set);
  }

  #intern({ family, pool }: RouteTable, entry: RibEntry | UpdateEntry, list: PrefixList): number {
    const { extendedNextHopSend } = this.#terms.families.find((each) => each.family === family)!;
    const set = rewriteAttributes(entry, list, this.#terms, extendedNextHopSend);
    if (set && set.byteLength + FRAMING_BYTES <= this.#terms.maxSendBytes)
      return pool.intern(set, 0, set.byteLength);
    this.#skip(
      set ? 'their attributes do not fit in a message' : 'their attributes are malformed',
      list.prefixes.length,
    );
    return NONE;
  }
}
