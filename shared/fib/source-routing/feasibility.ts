/** What an originator knows against one of its routes. It falls back to the first route that `carries` a packet. */
import { toHex } from '../../net/bytes.ts';
import { Recent } from '../../net/recent.ts';
import type { Traffic } from './traffic.ts';
import type { Grounds } from './transit.ts';

export const MAX_REFUSED_FLOWS = 4096;

/** Names the traffic that a refusal on these grounds applies to. */
export function flowKey(traffic: Traffic, grounds: Exclude<Grounds, 'route'>): string {
  const key = `${toHex(traffic.source)} ${toHex(traffic.destination)} ${traffic.protocol} ${traffic.dscp}`;
  return grounds === 'header' ? key : `${key} ${traffic.ports?.join(' ') ?? 'none'}`;
}

/** Times are in milliseconds. */
export class Feasibility {
  readonly #retryAfter: number;
  /** Until when, the soonest first. */
  readonly #refused = new Recent<string, number>(MAX_REFUSED_FLOWS);
  #reason = '';
  #failedUntil = -Infinity;

  constructor(retryAfter: number) {
    this.#retryAfter = retryAfter;
  }

  /** Why the route is avoided, or null. */
  failure(now: number): string | null {
    return now < this.#failedUntil ? this.#reason : null;
  }

  refusedFlows(now: number): number {
    for (const [key, until] of this.#refused) {
      if (until > now) break;
      this.#refused.delete(key);
    }
    return this.#refused.size;
  }

  carries(traffic: Traffic, now: number): boolean {
    if (now < this.#failedUntil) return false;
    if (this.refusedFlows(now) === 0) return true;
    return (
      !this.#refused.has(flowKey(traffic, 'header')) && !this.#refused.has(flowKey(traffic, 'transport'))
    );
  }

  fail(reason: string, now: number): void {
    this.#reason = reason;
    this.#failedUntil = now + this.#retryAfter;
  }

  /** The route works. What a transit policy refused of single flows stays refused. */
  confirm(): void {
    this.#failedUntil = -Infinity;
  }

  /** Takes a `flowKey`. */
  refuse(key: string, now: number): void {
    this.#refused.set(key, now + this.#retryAfter);
  }
}
