import { parseAddress } from '../net/address.ts';

export const MAX_SOURCES = 0xffff;

/** Where paths come from: a peer, named by its address. */
export class Source {
  readonly id: number;
  readonly key: string;
  /** Breaks the last tie. Empty for a source that is not a peer. */
  readonly address: Uint8Array;
  /** Its paths; those among them that import let through; and those not repeated since `markStale`. */
  paths = 0;
  accepted = 0;
  stale = 0;
  /** Paths with another stamp are stale. */
  stamp = 1;
  holds = 0;

  constructor(id: number, key: string) {
    this.id = id;
    this.key = key;
    this.address = parseAddress(key) ?? new Uint8Array();
  }
}

/** Gives each source of a table a small number, for as long as something holds it. */
export class Sources {
  readonly #byId: (Source | undefined)[] = [undefined];
  readonly #byKey = new Map<string, Source>();
  readonly #freeIds: number[] = [];

  get(id: number): Source {
    return this.#byId[id]!;
  }

  find(key: string): Source | undefined {
    return this.#byKey.get(key);
  }

  /** Finds or adds a source. The caller must release it. */
  hold(key: string): Source {
    let source = this.#byKey.get(key);
    if (!source) {
      const id = this.#freeIds.pop() ?? this.#byId.length;
      if (id > MAX_SOURCES) throw new RangeError(`a table holds routes of at most ${MAX_SOURCES} peers`);
      source = this.#byId[id] = new Source(id, key);
      this.#byKey.set(key, source);
    }
    source.holds++;
    return source;
  }

  release(source: Source): void {
    if (--source.holds > 0) return;
    this.#byId[source.id] = undefined;
    this.#byKey.delete(source.key);
    this.#freeIds.push(source.id);
  }
}
