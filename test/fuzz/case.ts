/** A case gives a few inputs to a fresh copy of what is tested. Its seed and its number decide everything in it. */
import { getHeapStatistics } from 'node:v8';
import { Chance } from './chance.ts';
import { mutate } from './mutate.ts';
import { render, type Piece } from './piece.ts';

/** Throws if it finds a fault. A file in targets/ exports one, as `fuzz`. */
export type Target = (run: Case) => void | Promise<void>;

export interface Tally {
  cases: number;
  inputs: number;
  accepted: number;
}

/** Garbage counts too, so the allowance grows with the input. */
const FREE_GROWTH_BYTES = 128 * 2 ** 20;
const GROWTH_PER_INPUT_BYTE = 2048;

export class Case extends Chance {
  /** Told of each input before it is tried. */
  onInput: (input: Uint8Array) => void = () => {};
  inputBytes = 0;
  readonly #tally: Tally;

  constructor(seed: number, index: number, tally: Tally) {
    super(new Chance(seed).below(2 ** 32) + index);
    this.#tally = tally;
  }

  /** A valid message from `make`, with up to four faults, in memory of its own. A second one is spliced from. */
  input(make: () => Piece): Uint8Array {
    let message = make();
    const donor = make();
    for (let left = this.pick([0, 1, 1, 1, 1, 2, 2, 4]); left > 0; left--)
      message = mutate(message, this, donor);
    const input = new Uint8Array(render(message));
    this.#tally.inputs++;
    this.inputBytes += input.length;
    this.onInput(input);
    return input;
  }

  /** Counts the last input as one that got past the parser. */
  accept(): void {
    this.#tally.accepted++;
  }

  /** Undefined if `parse` throws its own refusal. Anything else that it throws is a fault. */
  attempt<Value>(refusal: new (...parts: never[]) => Error, parse: () => Value): Value | undefined {
    try {
      return parse();
    } catch (error) {
      if (error instanceof refusal) return undefined;
      throw error;
    }
  }
}

function bytesInUse(): number {
  const { used_heap_size, external_memory } = getHeapStatistics();
  return used_heap_size + external_memory;
}

export async function runCase(target: Target, run: Case): Promise<void> {
  const before = bytesInUse();
  await target(run);
  const growth = bytesInUse() - before;
  if (growth > FREE_GROWTH_BYTES + GROWTH_PER_INPUT_BYTE * run.inputBytes)
    throw new Error(`the case allocated ${Math.round(growth / 2 ** 20)} MiB`);
}
