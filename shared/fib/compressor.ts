import type { Family } from '../net/family.ts';
import type { WaySink } from './family-fib.ts';
import { compose, dismantle } from './nesting.ts';
import type { Way } from './way.ts';

interface Block {
  /** Both by the bits that follow the block's own. */
  readonly routes: Map<string, Way>;
  passed: ReadonlyMap<string, Way>;
}

function bitsOf(key: DataView): string {
  let bits = '';
  for (let at = 1; bits.length < key.getUint8(0); at++) bits += key.getUint8(at).toString(2).padStart(8, '0');
  return bits.slice(0, key.getUint8(0));
}

/**
 * Passes on fewer ways that forward alike. It works on one block at a time, a /16 or an IPv6 /32, since a block lies in
 * one slice and is small enough to redo on every change. Shorter prefixes pass as they are.
 */
export class Compressor implements WaySink {
  readonly #sink: WaySink;
  readonly #blockBits: number;
  readonly #key: DataView;
  readonly #short = new Map<string, Way>();
  readonly #blocks = new Map<string, Block>();
  readonly #dirty = new Set<string>();

  constructor(family: Family, sink: WaySink) {
    this.#sink = sink;
    this.#blockBits = family.localityBits;
    this.#key = new DataView(new ArrayBuffer(family.maxKeyBytes));
  }

  get busy(): boolean {
    return this.#dirty.size > 0;
  }

  set(key: DataView, way: Way | undefined): void {
    const bits = bitsOf(key);
    if (bits.length < this.#blockBits) {
      if (!change(this.#short, bits, way)) return;
      for (const name of this.#blocks.keys()) if (name.startsWith(bits)) this.#dirty.add(name);
      return this.#sink.set(key, way);
    }
    const name = bits.slice(0, this.#blockBits);
    const block = this.#blocks.get(name) ?? { routes: new Map(), passed: new Map() };
    if (!change(block.routes, bits.slice(this.#blockBits), way)) return;
    this.#blocks.set(name, block);
    this.#dirty.add(name);
  }

  /** Redoes changed blocks of about `budget` routes in all. */
  step(budget: number): void {
    for (const name of this.#dirty) {
      if (budget <= 0) return;
      const block = this.#blocks.get(name)!;
      const wanted = this.#compressed(name, block.routes);
      for (const [bits, way] of wanted) if (block.passed.get(bits) !== way) this.#pass(name + bits, way);
      for (const bits of block.passed.keys()) if (!wanted.has(bits)) this.#pass(name + bits, undefined);
      block.passed = wanted;
      if (block.routes.size === 0) this.#blocks.delete(name);
      this.#dirty.delete(name);
      budget -= 1 + block.routes.size;
    }
  }

  #compressed(name: string, routes: ReadonlyMap<string, Way>): Map<string, Way> {
    // The kernel's other routes cannot be moved, and would catch the packets of one left out beneath them.
    for (const way of routes.values()) if (!way.set) return new Map(routes);
    let above: Way | undefined;
    for (let length = name.length - 1; length >= 0 && !above; length--)
      above = this.#short.get(name.slice(0, length));
    if (!above?.set) return compose(dismantle(routes));
    return compose(dismantle(new Map([['', above], ...routes])), above);
  }

  #pass(bits: string, way: Way | undefined): void {
    this.#key.setUint8(0, bits.length);
    for (let at = 0; at < bits.length; at += 8)
      this.#key.setUint8(1 + at / 8, parseInt(bits.slice(at, at + 8).padEnd(8, '0'), 2));
    this.#sink.set(this.#key, way);
  }
}

function change(routes: Map<string, Way>, bits: string, way: Way | undefined): boolean {
  if (routes.get(bits) === way) return false;
  if (way) routes.set(bits, way);
  else routes.delete(bits);
  return true;
}
