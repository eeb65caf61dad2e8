import type { Cancel } from '../host.ts';

interface Timer {
  readonly at: number;
  /** Breaks ties, so that a run can be repeated. */
  readonly serial: number;
  work: (() => void) | undefined;
}

const precedes = (a: Timer, b: Timer): boolean => a.at < b.at || (a.at === b.at && a.serial < b.serial);

/** Virtual time, in milliseconds. */
export class Clock {
  now = 0;
  /** A binary heap. */
  readonly #timers: Timer[] = [];
  #serial = 0;

  after(ms: number, work: () => void): Cancel {
    const timer: Timer = { at: this.now + Math.max(0, ms), serial: this.#serial++, work };
    const timers = this.#timers;
    let n = timers.length;
    for (let parent; n > 0 && precedes(timer, timers[(parent = (n - 1) >> 1)]!); n = parent)
      timers[n] = timers[parent]!;
    timers[n] = timer;
    return () => void (timer.work = undefined);
  }

  advance(ms: number): void {
    const end = this.now + ms;
    while ((this.#timers[0]?.at ?? Infinity) <= end) {
      const { at, work } = this.#pop();
      this.now = at;
      work?.();
    }
    this.now = end;
  }

  #pop(): Timer {
    const timers = this.#timers;
    const [first, last] = [timers[0]!, timers.pop()!];
    if (timers.length === 0) return first;
    let n = 0;
    for (let child; (child = 2 * n + 1) < timers.length; n = child) {
      if (child + 1 < timers.length && precedes(timers[child + 1]!, timers[child]!)) child++;
      if (!precedes(timers[child]!, last)) break;
      timers[n] = timers[child]!;
    }
    timers[n] = last;
    return first;
  }
}
