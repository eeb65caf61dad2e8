export const BEAT_MS = 1000;
/** Waking is most of what an idle actor costs, so one that may rest beats only this often. */
export const RESTING_BEAT_MS = 4000;
const REST_AFTER_MS = 10_000;

/** An actor's only periodic timer. It beats on the second, so that a cluster wakes once for all its heartbeats. */
export class Pulse {
  /** The time between the beats of an actor that has nothing to do. */
  readonly slowestMs: number;
  readonly #onBeat: (beat: Beat) => void;
  #timer: NodeJS.Timeout | undefined;
  #stirredAt = performance.now();
  #resting = false;
  /** On the wall clock: the last beat, and the next. */
  #last = Date.now();
  #next = 0;
  #dueAt = 0;

  constructor(slowestMs: number, onBeat: (beat: Beat) => void) {
    this.slowestMs = slowestMs;
    this.#onBeat = onBeat;
    this.#schedule();
  }

  /** Something is going on: beat every second for a while. */
  stir(): void {
    this.#stirredAt = performance.now();
    if (this.#resting && this.#timer) this.#schedule();
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #schedule(): void {
    this.#resting = performance.now() - this.#stirredAt > REST_AFTER_MS;
    const interval = this.#resting ? this.slowestMs : BEAT_MS;
    const now = Date.now();
    // A timer may fire a little early by the wall clock.
    this.#next = (Math.floor((now + BEAT_MS / 10) / interval) + 1) * interval;
    this.#dueAt = performance.now() + this.#next - now;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#beat(), this.#next - now);
  }

  #beat(): void {
    const beat = {
      elapsedMs: this.#resting ? this.slowestMs : BEAT_MS,
      lateMs: Math.max(0, performance.now() - this.#dueAt),
      slow: Math.floor(this.#next / this.slowestMs) !== Math.floor(this.#last / this.slowestMs),
    };
    this.#last = this.#next;
    this.#schedule();
    this.#onBeat(beat);
  }
}

export interface Beat {
  /** Since the last one, leaving out any time for which the process was stopped. */
  readonly elapsedMs: number;
  readonly lateMs: number;
  /** Whether a resting actor has this beat too. */
  readonly slow: boolean;
}
