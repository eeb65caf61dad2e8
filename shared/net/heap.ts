/** A binary heap, the least first. */
export class Heap<T> {
  readonly #items: T[] = [];
  readonly #compare: (one: T, other: T) => number;

  constructor(compare: (one: T, other: T) => number) {
    this.#compare = compare;
  }

  get least(): T | undefined {
    return this.#items[0];
  }

  push(item: T): void {
    const items = this.#items;
    let at = items.length;
    for (let parent; at > 0 && this.#compare(item, items[(parent = (at - 1) >> 1)]!) < 0; at = parent)
      items[at] = items[parent]!;
    items[at] = item;
  }

  pop(): T | undefined {
    const items = this.#items;
    const [least, last] = [items[0], items.pop()];
    if (items.length === 0) return least;
    let at = 0;
    for (let child; (child = 2 * at + 1) < items.length; at = child) {
      if (child + 1 < items.length && this.#compare(items[child + 1]!, items[child]!) < 0) child++;
      if (this.#compare(items[child]!, last!) >= 0) break;
      items[at] = items[child]!;
    }
    items[at] = last!;
    return least;
  }
}
