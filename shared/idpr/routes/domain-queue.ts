import { Heap } from '../../net/heap.ts';

/** Domains by their keys, the least first. Many have the same key, so only the distinct keys are sorted. */
export class DomainQueue {
  readonly #keys: Float64Array;
  readonly #buckets = new Map<number, number[]>();
  readonly #order = new Heap<number>((one, other) => one - other);
  #least: number[] = [];

  constructor(keys: Float64Array) {
    this.#keys = keys;
  }

  /** Its key must be no less than that of the last one popped. */
  push(domain: number): void {
    const key = this.#keys[domain]!;
    if (this.#buckets.get(key)?.push(domain)) return;
    this.#buckets.set(key, [domain]);
    this.#order.push(key);
  }

  pop(): number | undefined {
    if (this.#least.length > 0) return this.#least.pop();
    const key = this.#order.pop();
    if (key === undefined) return undefined;
    this.#least = this.#buckets.get(key)!;
    this.#buckets.delete(key);
    return this.#least.pop();
  }
}
