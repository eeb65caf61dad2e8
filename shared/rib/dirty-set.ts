import { BitSet } from './bit-set.ts';

/**
 * Keys whose current value has yet to be passed on. They are taken in a circle, in the order in which they entered
 * their table: that keeps routes with equal attributes together, and no key waits for more than one lap.
 */
export class DirtySet {
  size = 0;
  readonly #members = new BitSet();
  /** The groups of 32 keys that have a member, so that a lone change in a large table is found at once. */
  readonly #groups = new BitSet();
  #cursor = 0;
  #lap = 0;

  has(key: number): boolean {
    return this.#members.has(key);
  }

  /** Returns whether the key is new. */
  add(key: number): boolean {
    if (!this.#members.add(key)) return false;
    this.#groups.add(key >> 5);
    this.size++;
    return true;
  }

  /** Returns whether the key was there. */
  delete(key: number): boolean {
    if (!this.#members.delete(key)) return false;
    if (this.#members.nextNearby(key & ~31) < 0) this.#groups.delete(key >> 5);
    if (--this.size === 0) {
      this.#cursor = 0;
      this.#lap += 2;
    }
    return true;
  }

  /** The key that `take` would return. The set must not be empty. */
  peek(): number {
    let key = this.#members.nextNearby(this.#cursor);
    if (key < 0) {
      let group = this.#groups.next((this.#cursor >> 5) + 1);
      if (group < 0) {
        this.#lap++;
        group = this.#groups.next(0);
      }
      key = this.#members.nextNearby(group << 5);
    }
    return (this.#cursor = key);
  }

  take(): number {
    const key = this.peek();
    this.#cursor++;
    this.delete(key);
    return key;
  }

  /** A mark that `passed` accepts once every key that is here now has been taken, however many come later. */
  barrier(): number {
    return this.size === 0 ? this.#lap : this.#lap + 2;
  }

  passed(barrier: number): boolean {
    return this.#lap >= barrier;
  }
}
