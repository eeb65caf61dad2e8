/** A map of bounded size, which forgets the entry that was set longest ago. */
export class Recent<Key, Value> extends Map<Key, Value> {
  readonly #limit: number;

  constructor(limit: number) {
    super();
    this.#limit = limit;
  }

  override set(key: Key, value: Value): this {
    if (!this.delete(key) && this.size >= this.#limit) this.delete(this.keys().next().value!);
    return super.set(key, value);
  }
}

/** Lets each key pass once in a while. */
export class Holdoff<Key> {
  readonly #passedAt: Recent<Key, number>;
  readonly #ms: number;

  constructor(limit: number, ms: number) {
    this.#passedAt = new Recent(limit);
    this.#ms = ms;
  }

  pass(key: Key, now: number): boolean {
    if (now - (this.#passedAt.get(key) ?? -Infinity) < this.#ms) return false;
    this.#passedAt.set(key, now);
    return true;
  }
}
