import type { Cause } from '../../telemetry/cause.ts';

/** For a consumer that has stalled. The origins of those beyond give up on them in time. */
const MAX_WAITING = 16_384;
const CAUSES_PER_BATCH = 128;

/** The causes behind the changes that one consumer has yet to be sent, in the order in which they came. */
export class CauseQueue {
  readonly #waiting: { readonly causes: Cause[]; readonly passed: () => boolean }[] = [];
  #size = 0;

  get pending(): boolean {
    return this.#size > 0;
  }

  add(causes: readonly Cause[], passed: () => boolean): void {
    if (this.#size >= MAX_WAITING) return;
    this.#waiting.push({ causes: [...causes], passed });
    this.#size += causes.length;
  }

  /** Those whose changes have all been taken. */
  take(): Cause[] {
    const taken: Cause[] = [];
    while (taken.length < CAUSES_PER_BATCH && this.#waiting[0]?.passed()) {
      const { causes } = this.#waiting[0];
      taken.push(...causes.splice(0, CAUSES_PER_BATCH - taken.length));
      if (causes.length === 0) this.#waiting.shift();
    }
    this.#size -= taken.length;
    return taken;
  }
}
