import type { Slice } from '../bus/views.ts';
import type { Prefix } from '../net/address.ts';
import { viewOf } from '../net/bytes.ts';
import { DirtySet } from '../rib/dirty-set.ts';
import { NONE } from '../rib/key-table.ts';
import type { RouteTable, Watcher } from '../rib/route-table.ts';
import { sliceOfBucket } from '../rib/slice.ts';
import type { Resolver } from './resolver.ts';
import type { Way } from './way.ts';

/** Takes the ways of a slice. The key is a length and then a whole address, and lasts only for the call. */
export interface WaySink {
  set(key: DataView, way: Way | undefined): void;
}

/**
 * The FIB of one family. It stores no ways: they are worked out from the selected routes, for any prefix when a packet
 * needs it, and for those of the slice when they change. Local prefixes get numbers in the selected routes' table.
 */
export class FamilyFib implements Watcher {
  readonly selected: RouteTable;
  /** Rises with every change of a selected route. */
  version = 0;
  readonly #slice: Slice;
  readonly #resolver: () => Resolver;
  readonly #key: DataView;
  readonly #keyBytes: Uint8Array;
  /** Which prefix lengths have been seen. A match tries no others. */
  readonly #lengths: Uint8Array;
  /** Each of these is held, as is each dirty prefix. Undefined until the way has been worked out. */
  readonly #local = new Map<number, Way | null | undefined>();
  readonly #dirty = new DirtySet();
  /** The next prefix of a walk over all of them. */
  #walkAt = NONE;

  constructor(selected: RouteTable, slice: Slice, resolver: () => Resolver) {
    this.selected = selected;
    this.#slice = slice;
    this.#resolver = resolver;
    this.#key = new DataView(new ArrayBuffer(selected.family.maxKeyBytes + 3));
    this.#keyBytes = new Uint8Array(this.#key.buffer);
    this.#lengths = new Uint8Array(8 * selected.family.addressBytes + 1);
    selected.watch(this);
  }

  get busy(): boolean {
    return this.#dirty.size > 0 || this.#walkAt !== NONE;
  }

  changed(_row: number, prefix: number): void {
    this.version++;
    this.#note(prefix);
    const { tracker } = this.#resolver();
    if (tracker.watches(this.selected.prefixes.bucket(prefix)))
      tracker.touch(this.selected.family, this.#key);
  }

  /** A connected, static or kernel route to the prefix may have come or gone. */
  touchLocal(prefix: Prefix): void {
    const { prefixes, family } = this.selected;
    const key = viewOf(family.encodeKey(prefix));
    const id = prefixes.intern(key, 0);
    if (!this.#local.has(id)) prefixes.hold(id);
    this.#local.set(id, undefined);
    this.#note(id);
    this.#resolver().tracker.touch(family, key);
  }

  /** Any way may have changed. */
  touchAll(): void {
    this.version++;
    for (const id of this.#local.keys()) this.#local.set(id, undefined);
    this.#walkAt = 1;
  }

  prefix(id: number): Prefix {
    return this.selected.family.decodeKey(this.selected.prefixes.bytes(id));
  }

  way(id: number): Way | undefined {
    return this.#localWay(id) ?? this.selectedWay(id);
  }

  selectedWay(id: number): Way | undefined {
    return this.#resolver().selectedWay(this.selected, id);
  }

  match(address: Uint8Array): { id: number; way: Way } | undefined {
    for (let length = 8 * address.length; length >= 0; length--) {
      if (this.#lengths[length] === 0) continue;
      this.#keyBytes[0] = length;
      this.#keyBytes.set(address, 1);
      const id = this.selected.prefixes.find(this.#key, 0);
      const way = id === NONE ? undefined : this.way(id);
      if (way) return { id, way };
    }
    return undefined;
  }

  /** Passes on about `budget` of the slice's changed ways. */
  step(budget: number, sink: WaySink): void {
    const { prefixes } = this.selected;
    for (let left = budget; left > 0 && this.#walkAt !== NONE; left--) {
      if (this.#walkAt < prefixes.end && prefixes.has(this.#walkAt)) this.#note(this.#walkAt);
      this.#walkAt = this.#walkAt + 1 < prefixes.end ? this.#walkAt + 1 : NONE;
    }
    for (let left = budget; left > 0 && this.#dirty.size > 0; left--) {
      const id = this.#dirty.take();
      const way = this.way(id);
      prefixes.write(id, this.#key, 0);
      sink.set(this.#key, way);
      prefixes.release(id);
    }
  }

  close(): void {
    this.selected.unwatch(this);
    for (const id of this.#local.keys()) this.selected.prefixes.release(id);
    while (this.#dirty.size > 0) this.selected.prefixes.release(this.#dirty.take());
  }

  /** Leaves the prefix in `#key`. Every slice hears of prefixes too short to have a slice, which may cover its own. */
  #note(id: number): void {
    const { prefixes } = this.selected;
    prefixes.write(id, this.#key, 0);
    this.#lengths[this.#keyBytes[0]!] = 1;
    const bucket = prefixes.bucket(id);
    const wanted = bucket === 0 || sliceOfBucket(bucket, this.#slice.count) === this.#slice.index;
    if (wanted && this.#dirty.add(id)) prefixes.hold(id);
  }

  #localWay(id: number): Way | undefined {
    if (!this.#local.has(id)) return undefined;
    if (this.#local.get(id) === undefined)
      this.#local.set(id, this.#resolver().localWay(this.prefix(id)) ?? null);
    return this.#local.get(id) ?? undefined;
  }
}
