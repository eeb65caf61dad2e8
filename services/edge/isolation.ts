/**
 * Tells when an edge has heard from no partition for too long, be it for want of the bus or of partitions. It counts
 * beats and not time, so that an edge that was itself stopped first gets to read what has arrived.
 */
export class Isolation {
  readonly #limitMs: number;
  #silentMs = 0;
  #everHeard = false;

  constructor(limitMs: number) {
    this.#limitMs = limitMs;
  }

  /** An edge that has never heard a partition has sent no route that could be stale. */
  get cutOff(): boolean {
    return this.#everHeard && this.#silentMs > this.#limitMs;
  }

  heard(): void {
    this.#everHeard = true;
    this.#silentMs = 0;
  }

  beat(elapsedMs: number): void {
    this.#silentMs += elapsedMs;
  }
}
