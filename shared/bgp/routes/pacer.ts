import { BitSet } from '../../rib/bit-set.ts';
import type { AdjRibOut } from './adj-rib-out.ts';

/** Slots that were announced at the same moment. */
interface Batch {
  readonly dueAt: number;
  readonly slots: number[];
}

/** In milliseconds. 0: off. */
export interface Pace {
  readonly advertisement: number;
  readonly origination: number;
}

/** Keeps announcements of one destination apart (RFC 4271 §9.2.1). The first leaves at once, as do withdrawals. */
export class Pacer {
  readonly #out: AdjRibOut;
  /** For learnt routes, then for those of our own AS. Each is in order of time. */
  readonly #queues: readonly { readonly interval: number; readonly batches: Batch[] }[];
  /** Each is held, so that its number still means the same when it is due. */
  readonly #resting = new BitSet();
  readonly #deferred = new BitSet();

  constructor(out: AdjRibOut, pace: Pace, jitter: number) {
    this.#out = out;
    this.#queues = [pace.advertisement, Math.max(pace.advertisement, pace.origination)].map((interval) => ({
      interval: interval * jitter,
      batches: [],
    }));
  }

  get deadline(): number {
    return Math.min(...this.#queues.map(({ batches }) => batches[0]?.dueAt ?? Infinity));
  }

  /** Whether the slot may be announced now. If not, `expire` names it when it may. */
  admits(slot: number, originatedHere: boolean, now: number): boolean {
    if (this.#resting.has(slot)) {
      this.#deferred.add(slot);
      return false;
    }
    const { interval, batches } = this.#queues[originatedHere ? 1 : 0]!;
    if (interval === 0) return true;
    if (batches.at(-1)?.dueAt !== now + interval) batches.push({ dueAt: now + interval, slots: [] });
    batches.at(-1)!.slots.push(slot);
    this.#resting.add(slot);
    this.#out.hold(slot);
    return true;
  }

  /** Ends the rest of one batch in each queue, if it is due. */
  expire(now: number, due: (slot: number) => void): void {
    for (const { batches } of this.#queues) {
      if (batches.length === 0 || batches[0]!.dueAt > now) continue;
      for (const slot of batches.shift()!.slots) {
        this.#resting.delete(slot);
        if (this.#deferred.delete(slot)) due(slot);
        this.#out.release(slot);
      }
    }
  }

  close(): void {
    while (this.deadline < Infinity) this.expire(Infinity, () => {});
  }
}
