/** Whom source-routed packets are taken from. */
import type { AdmissionSettings } from '../../config/source-routing-model.ts';
import { parseAddress, type Prefix } from '../../net/address.ts';
import type { Fib } from '../fib.ts';
import { holds, prefixesOf } from './traffic.ts';

export class Admission {
  readonly #neighbors: readonly Uint8Array[];
  readonly #sources: readonly Prefix[];

  constructor({ neighbors, sources }: AdmissionSettings) {
    this.#neighbors = neighbors.map((text) => parseAddress(text)!);
    this.#sources = prefixesOf(sources);
  }

  /** A packet keeps its originator's address all the way, so a neighbour is known only by the link to it. */
  admits(source: Uint8Array, link: number, fib: Fib): boolean {
    return (
      holds(this.#sources, source) ||
      this.#neighbors.some((neighbor) => fib.isConnected(neighbor) && fib.nextHop(neighbor, 0)?.link === link)
    );
  }
}
