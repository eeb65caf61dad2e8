/** When to restart a child: at once, unless it keeps dying young. */

const STABLE_MS = 10_000;
const IMMEDIATE_RESTARTS = 5;
const FIRST_DELAY_MS = 250;
const MAX_DELAY_MS = 30_000;

export class Backoff {
  #earlyDeaths = 0;

  /** The pause, in milliseconds, after a process that lived for so long. */
  after(lifetimeMs: number): number {
    this.#earlyDeaths = lifetimeMs >= STABLE_MS ? 0 : this.#earlyDeaths + 1;
    const doublings = this.#earlyDeaths - IMMEDIATE_RESTARTS - 1;
    return doublings < 0 ? 0 : Math.min(FIRST_DELAY_MS * 2 ** doublings, MAX_DELAY_MS);
  }
}
