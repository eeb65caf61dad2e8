/** One timer for a deadline that mostly moves later, which then costs nothing. */

const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export class Alarm {
  readonly #ring: () => void;
  #timer: NodeJS.Timeout | undefined;
  #at = Infinity;

  /** It may ring early, so `ring` checks what is due and sets it again. */
  constructor(ring: () => void) {
    this.#ring = ring;
  }

  /** Takes a time on the clock of `performance.now()`, or Infinity for never. */
  set(deadline: number): void {
    if (deadline >= this.#at && deadline !== Infinity) return;
    clearTimeout(this.#timer);
    this.#at = deadline;
    if (deadline === Infinity) return;
    const delay = Math.min(MAX_TIMEOUT_MS, Math.max(1, Math.ceil(deadline - performance.now())));
    this.#timer = setTimeout(() => {
      this.#at = Infinity;
      this.#ring();
    }, delay);
  }
}
