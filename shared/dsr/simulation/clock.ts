import { Heap } from '../../net/heap.ts';
import type { Cancel } from '../host.ts';

interface Timer {
  readonly at: number;
  /** Breaks ties, so that a run can be repeated. */
  readonly serial: number;
  work: (() => void) | undefined;
}

/** Virtual time, in milliseconds. */
export class Clock {
  now = 0;
  readonly #timers = new Heap<Timer>((a, b) => a.at - b.at || a.serial - b.serial);
  #serial = 0;

  after(ms: number, work: () => void): Cancel {
    const timer: Timer = { at: this.now + Math.max(0, ms), serial: this.#serial++, work };
    this.#timers.push(timer);
    return () => void (timer.work = undefined);
  }

  advance(ms: number): void {
    const end = this.now + ms;
    while ((this.#timers.least?.at ?? Infinity) <= end) {
      const { at, work } = this.#timers.pop()!;
      this.now = at;
      work?.();
    }
    this.now = end;
  }
}
