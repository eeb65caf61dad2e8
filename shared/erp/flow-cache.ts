/** The state of flows that are set up (§3.4). Each entry lasts for a fixed time, however much it is used. */
export class FlowCache<Key, Value> {
  readonly #limit: number;
  readonly #lifetime: number;
  /** The one that expires soonest first. */
  readonly #entries = new Map<Key, { readonly value: Value; readonly until: number }>();

  /** Times are in milliseconds. */
  constructor(limit: number, lifetime: number) {
    this.#limit = limit;
    this.#lifetime = lifetime;
  }

  /** Frees what has expired, and counts the rest. */
  sweep(now: number): number {
    for (const [key, { until }] of this.#entries) {
      if (until > now) break;
      this.#entries.delete(key);
    }
    return this.#entries.size;
  }

  get(key: Key, now: number): Value | undefined {
    const entry = this.#entries.get(key);
    return entry && entry.until > now ? entry.value : undefined;
  }

  /** False if it is full: a new flow never pushes out one that is in use. */
  set(key: Key, value: Value, now: number): boolean {
    this.#entries.delete(key);
    if (this.#entries.size >= this.#limit && this.sweep(now) >= this.#limit) return false;
    this.#entries.set(key, { value, until: now + this.#lifetime });
    return true;
  }

  *values(now: number): Iterable<Value> {
    for (const { value, until } of this.#entries.values()) if (until > now) yield value;
  }

  delete(key: Key): void {
    this.#entries.delete(key);
  }
}
