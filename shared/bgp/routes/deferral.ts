/** Peers that are accepted by range cannot be listed, so they count as all back after this long with no newcomer. */
const QUIET_MS = 10_000;

/** RFC 4724 §4.1: after a restart of the whole router, selection waits for the peers' tables, for a bounded time. */
export class Deferral {
  active: boolean;
  readonly #endsAt: number;
  readonly #hasRanges: boolean;
  #lastArrivalAt: number | undefined;

  constructor(now: number, limitMs: number, hasRanges: boolean) {
    this.active = limitMs > 0;
    this.#endsAt = now + limitMs;
    this.#hasRanges = hasRanges;
  }

  peerArrived(now: number): void {
    this.#lastArrivalAt = now;
  }

  /** `waiting` tells that a named neighbour is not back, or that a peer has yet to send End-of-RIB. */
  review(now: number, waiting: boolean): void {
    const quiet =
      !this.#hasRanges || (this.#lastArrivalAt !== undefined && now - this.#lastArrivalAt >= QUIET_MS);
    if (now >= this.#endsAt || (quiet && !waiting)) this.active = false;
  }
}
