/** Which worker has which peer. A peer stays where it is for as long as that worker holds anything of it. */

export const MAX_WORKERS = 128;

export class Placement {
  readonly #perWorker: number;
  readonly #workerOf = new Map<string, number>();
  readonly #peersOf: Set<string>[] = Array.from({ length: MAX_WORKERS }, () => new Set());

  constructor(perWorker: number) {
    this.#perWorker = perWorker;
  }

  peersOf(worker: number): ReadonlySet<string> {
    return this.#peersOf[worker]!;
  }

  /** Fills the lowest workers first, so that the highest fall idle. When all are full, they share the excess. */
  place(address: string): number {
    const placed = this.#workerOf.get(address);
    if (placed !== undefined) return placed;
    const sizes = this.#peersOf.map(({ size }) => size);
    const free = sizes.findIndex((size) => size < this.#perWorker);
    const worker = free >= 0 ? free : sizes.indexOf(Math.min(...sizes));
    this.#workerOf.set(address, worker);
    this.#peersOf[worker]!.add(address);
    return worker;
  }

  remove(address: string): void {
    const worker = this.#workerOf.get(address);
    if (worker !== undefined) this.#peersOf[worker]!.delete(address);
    this.#workerOf.delete(address);
  }
}
