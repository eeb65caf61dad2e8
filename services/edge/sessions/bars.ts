/** Configured peers that must stay down: by an operator's word, or for having sent too many routes. */
import type { DisabledPeers } from '../../../shared/control/disabled-peers.ts';

export class Bars {
  disabled: DisabledPeers = {};
  /** When each may return. */
  readonly #overLimit = new Map<string, number>();

  /** Whether `expire` has any to wait for. */
  get timed(): boolean {
    return [...this.#overLimit.values()].some(Number.isFinite);
  }

  /** Why the peer gets no session, if so. */
  reason(address: string): string | undefined {
    const order = this.disabled[address];
    if (order) return order.message ? `disabled: ${order.message}` : 'disabled';
    return this.isOverLimit(address)
      ? 'the peer went over its prefixLimit; see "mirrorball peer reset"'
      : undefined;
  }

  isOverLimit(address: string): boolean {
    return this.#overLimit.has(address);
  }

  exceeded(address: string, restartAfter: number | null, now: number): void {
    this.#overLimit.set(address, now + 1000 * (restartAfter ?? Infinity));
  }

  pardon(address: string): void {
    this.#overLimit.delete(address);
  }

  /** Pardons and returns those whose time is up. */
  expire(now: number): string[] {
    const due = [...this.#overLimit].filter(([, until]) => until <= now).map(([address]) => address);
    for (const address of due) this.pardon(address);
    return due;
  }
}
