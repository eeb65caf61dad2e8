import type { AdjRibIn } from '../bgp/routes/adj-rib-in.ts';
import type { PrefixTest } from '../policy/prefix-memo.ts';
import { NONE } from '../rib/key-table.ts';

const STEP_LOOKS = 65_536;
const LOOKS_PER_LOOKUP = 8;

/**
 * The prefixes for which a peer has sent a more specific route too, which import refuses. They are passed on with
 * ATOMIC_AGGREGATE (IDRP for IP §5.5). A peer whose routes are all accepted costs nothing.
 */
export class Overlaps implements PrefixTest {
  /** To be set after anything that may change which routes are refused. */
  outdated = false;
  #rib: AdjRibIn | undefined;
  #holders = new Set<number>();
  #refused = 0;

  has(key: DataView, at: number): boolean {
    return this.#holders.size > 0 && this.#holders.has(this.#rib!.table.prefixes.find(key, at));
  }

  /** Yields between slices. Returns whether the peer's routes must be imported again. */
  *review(rib: AdjRibIn): Generator<void, boolean> {
    const refused = rib.source.paths - rib.source.accepted;
    if (rib.sweeping || (!this.outdated && refused === this.#refused)) return false;
    [this.#rib, this.#refused, this.outdated] = [rib, refused, false];
    const before = this.#holders;
    this.#holders = refused > 0 ? yield* holdersIn(rib) : new Set();
    return before.size !== this.#holders.size || [...before].some((prefix) => !this.#holders.has(prefix));
  }
}

function* holdersIn({ table, source }: AdjRibIn): Generator<void, Set<number>> {
  const holders = new Set<number>();
  const key = new DataView(new ArrayBuffer(table.family.maxKeyBytes + 3));
  for (let row = 1, looks = 0; row < table.end; row++) {
    if (table.sourceId(row) === source.id && table.attributes(row) === NONE && table.received(row) !== NONE) {
      table.prefixes.write(table.prefix(row), key, 0);
      for (let length = key.getUint8(0) - 1; length >= 0; length--, looks += LOOKS_PER_LOOKUP) {
        key.setUint8(0, length);
        const prefix = table.prefixes.find(key, 0);
        if (prefix !== NONE && table.find(prefix, source.id, 0) !== NONE) holders.add(prefix);
      }
    }
    if (++looks < STEP_LOOKS) continue;
    looks = 0;
    yield;
  }
  return holders;
}
