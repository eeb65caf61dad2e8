type Column = Int32Array<ArrayBuffer> | Uint16Array<ArrayBuffer>;

const EIGHTFOLD_BELOW_BYTES = 64 << 20;

/**
 * A longer copy, with room for `index`. Pages that are never written cost no memory, so it grows in large steps,
 * and little is copied.
 */
export function grown<T extends Column>(column: T, index: number): T {
  const factor = column.byteLength < EIGHTFOLD_BELOW_BYTES ? 8 : 2;
  const length = Math.max(column.length * factor, index + (index >> 1) + 64);
  const longer = new (column.constructor as new (length: number) => T)(length);
  longer.set(column);
  return longer;
}

/** Numbers by index, 0 until set. A column that only ever holds zeros takes no memory. */
export class SparseColumn {
  #values = new Int32Array(0);

  get(index: number): number {
    return index < this.#values.length ? this.#values[index]! : 0;
  }

  set(index: number, value: number): void {
    if (index >= this.#values.length) {
      if (value === 0) return;
      this.#values = grown(this.#values, index);
    }
    this.#values[index] = value;
  }
}

/** One step of the tables' hash function. Each table starts from a random seed, so peers cannot plan collisions. */
export function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  const folded = Math.imul(product ^ (product >>> 15), 0x85ebca6b);
  return folded ^ (folded >>> 13);
}

export function hashSeed(): number {
  return (Math.random() * 2 ** 32) | 0;
}
