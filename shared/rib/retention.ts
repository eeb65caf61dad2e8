/** How long the paths of a lost peer stay: graceful restart (RFC 4724 §4.2), then long-lived (RFC 9494 §4.2). */
import type { Source } from './sources.ts';
import type { Sweeper, Treatment } from './sweeper.ts';

export interface RetentionTimes {
  readonly restartMs: number;
  readonly longLivedMs: number;
}

/** The stale paths of one source in one table. Its owner calls `tick` at `deadline`. */
export class Retention {
  readonly #source: Source;
  readonly #sweeper: Sweeper;
  readonly #demote: Treatment;
  #demoteAt = Infinity;
  #expiresAt = Infinity;
  #longLived = false;

  /** `demote` turns a stale path into a long-lived one, or withdraws it. */
  constructor(source: Source, sweeper: Sweeper, demote: Treatment) {
    this.#source = source;
    this.#sweeper = sweeper;
    this.#demote = demote;
  }

  /** Whether stale paths are being kept. */
  get active(): boolean {
    return this.#expiresAt !== Infinity;
  }

  get longLived(): boolean {
    return this.#longLived;
  }

  get deadline(): number {
    return Math.min(this.#demoteAt, this.#expiresAt);
  }

  /** What is left of the two periods. */
  remaining(now: number): RetentionTimes {
    if (!this.active) return { restartMs: 0, longLivedMs: 0 };
    const restartMs = this.#longLived ? 0 : Math.max(0, this.deadline - now);
    return { restartMs, longLivedMs: Math.max(0, this.#expiresAt - now - restartMs) };
  }

  /** The peer is lost. Losing it again before `end` does not give its stale paths more time. */
  begin(now: number, { restartMs, longLivedMs }: RetentionTimes): void {
    if (restartMs + longLivedMs === 0) return this.clear();
    this.#sweeper.markStale(this.#source);
    this.#demoteAt = longLivedMs > 0 ? now + restartMs : Infinity;
    this.#expiresAt = Math.min(this.#expiresAt, now + restartMs + longLivedMs);
    this.tick(now);
  }

  /** The peer is back, and has so long to repeat its paths. A running long-lived timer is not restarted. */
  resume(now: number, staleMs: number): void {
    this.#demoteAt = Infinity;
    if (!this.#longLived) this.#expiresAt = now + staleMs;
  }

  /** Withdraws what is still stale. */
  end(): void {
    [this.#demoteAt, this.#expiresAt, this.#longLived] = [Infinity, Infinity, false];
    this.#sweeper.sweep(this.#source);
  }

  /** Withdraws everything. */
  clear(): void {
    this.#sweeper.clear(this.#source);
    this.end();
  }

  tick(now: number): void {
    if (now >= this.#expiresAt) this.end();
    else if (now >= this.#demoteAt) {
      this.#demoteAt = Infinity;
      this.#longLived = true;
      this.#sweeper.visit(this.#source, this.#demote);
    }
  }
}
