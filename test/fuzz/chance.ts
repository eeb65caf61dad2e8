import { seededRandom, type Random } from '../../shared/net/random.ts';

/** Repeatable choices. */
export class Chance {
  readonly random: Random;

  constructor(seed: number) {
    this.random = seededRandom(seed);
  }

  below(limit: number): number {
    return Math.floor(this.random() * limit);
  }

  oneIn(count: number): boolean {
    return this.below(count) === 0;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)]!;
  }

  /** Each item, or not. */
  some<Item>(items: readonly Item[], oneIn = 2): Item[] {
    return items.filter(() => this.oneIn(oneIn));
  }

  /** From one to `most` results. */
  several<Item>(most: number, make: () => Item): Item[] {
    return Array.from({ length: 1 + this.below(most) }, make);
  }

  bytes(count: number): Buffer {
    return Buffer.from(Array.from({ length: count }, () => this.below(256)));
  }

  /** The stream as reads might bring it. Each chunk has memory of its own, so that reading past it throws. */
  chunks(stream: Uint8Array): Uint8Array[] {
    const most = this.pick([3, 40, 1000, 65_536]) + (stream.length >> 6);
    const chunks = [];
    for (let at = 0; at < stream.length; at += chunks.at(-1)!.length)
      chunks.push(new Uint8Array(stream.subarray(at, at + 1 + this.below(most))));
    return chunks;
  }
}
