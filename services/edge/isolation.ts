/**
 * Tells when an edge has heard from no partition for too long, be it for want of the bus or of partitions. It counts
 * beats and not time, so that an edge that was itself stopped first gets to read what has arrived.
 */
export class Isolation {
  readonly #limitBeats: number;
  #silentBeats = 0;
  #everHeard = false;

  constructor(limitBeats: number) {
    this.#limitBeats = limitBeats;
  }

  /** An edge that has never heard a partition has sent no route that could be stale. */
  get cutOff(): boolean {
    return this.#everHeard && this.#silentBeats > this.#limitBeats;
  }

  heard(): void {
    this.#everHeard = true;
    this.#silentBeats = 0;
  }

  beat(): void {
    this.#silentBeats++;
  }
}
