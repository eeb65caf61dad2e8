/** Damping of peer oscillations, whose method RFC 4271 §8.1.1 leaves open. */
import type { PeerTimers } from '../config/model.ts';
import type { Random } from '../net/random.ts';

/** A session that lasts this long wipes the record. */
const STABLE_MS = 60_000;
/** So many short sessions in a row may end in an error before the peer has to wait. */
const FREE_ERRORS = 4;

/** RFC 4271 §10: between three quarters and the whole. Returns milliseconds. */
export function jittered(seconds: number, random: Random): number {
  return seconds * 1000 * (0.75 + random() / 4);
}

export class Backoff {
  /** Until then, the peer's connections are refused. */
  refuseUntil = -Infinity;
  readonly #timers: () => PeerTimers;
  #attempts = 0;
  #errors = 0;

  constructor(timers: () => PeerTimers) {
    this.#timers = timers;
  }

  sessionEnded(lastedMs: number, inError: boolean, now: number): void {
    if (lastedMs >= STABLE_MS) this.reset();
    this.#errors = inError ? this.#errors + 1 : 0;
    if (this.#errors <= FREE_ERRORS) return;
    this.refuseUntil = now + 1000 * this.#doubled(this.#timers().idleHold, this.#errors - FREE_ERRORS - 1);
  }

  /** Seconds until the next dial. Each call doubles it. */
  nextPause(): number {
    // Even with no idle hold, a peer that refuses connections is not dialled in a tight loop.
    return this.#doubled(this.#timers().idleHold, this.#attempts++) || 1;
  }

  reset(): void {
    [this.#attempts, this.#errors, this.refuseUntil] = [0, 0, -Infinity];
  }

  #doubled(seconds: number, times: number): number {
    return Math.min(seconds * 2 ** Math.min(times, 32), this.#timers().maxIdleHold);
  }
}
