import type { UpDownSettings } from '../../config/idpr-model.ts';

/** One side's view of a connection: the sliding window of RFC 1479 §3.3. */
export class UpDownWindow {
  up = false;
  /** The oldest first. True is a hit. */
  #slots: boolean[] = [];
  #hits = 0;

  hit(): void {
    this.#hits++;
  }

  reset(up: boolean): void {
    [this.up, this.#slots, this.#hits] = [up, [], 0];
  }

  /** Returns how many hits were left over after every miss was cancelled. */
  endPeriod({ upHits, upWindow, downHits, downWindow }: UpDownSettings): number {
    const size = this.up ? downWindow : upWindow;
    const slots = [...Array.from({ length: size }, () => this.up), ...this.#slots, false].slice(-size);
    for (let n = size - 1; n >= 0 && this.#hits > 0; n--) {
      if (!slots[n]) this.#hits--;
      slots[n] = true;
    }
    const [excess, hits] = [this.#hits, slots.filter(Boolean).length];
    [this.#slots, this.#hits] = [slots, 0];
    if (this.up ? hits <= downHits : hits >= upHits) this.reset(!this.up);
    return excess;
  }
}
