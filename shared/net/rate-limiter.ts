/** A token bucket, as RFC 4443 §2.4 suggests for errors. */
export class RateLimiter {
  readonly #perMs: number;
  readonly #burst: number;
  #tokens: number;
  #filledAt = -Infinity;

  constructor(perSecond: number, burst = perSecond) {
    this.#perMs = perSecond / 1000;
    this.#tokens = this.#burst = burst;
  }

  /** Whether one more is allowed at `now`, in milliseconds. */
  take(now: number): boolean {
    if (this.#perMs > 0)
      this.#tokens = Math.min(this.#burst, this.#tokens + (now - this.#filledAt) * this.#perMs);
    this.#filledAt = now;
    if (this.#tokens < 1) return false;
    this.#tokens--;
    return true;
  }
}
