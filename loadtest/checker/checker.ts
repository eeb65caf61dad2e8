/** Follows the UPDATEs that one peer receives, and knows at every moment whether its routes are exactly right. */
import { CLUSTER_LIST, LARGE_COMMUNITIES, ORIGINATOR_ID } from '../../shared/bgp/update/attribute.ts';
import { bytesOf } from '../../shared/net/bytes.ts';
import { type Family, formatKey } from '../../shared/net/family.ts';
import { type UpdateVisitor, UpdateWalker } from '../peer/update-walker.ts';
import {
  fingerprintOf,
  identifierOf,
  STAMP_ASN,
  STAMP_BYTES,
  STAMP_TIME_AT,
} from '../workload/attributes.ts';
import { type Delays, noDelays, recordDelay } from './delays.ts';
import { emptyHoldings, type Goal, type Holdings } from './holdings.ts';

const MAX_FOREIGN_ROUTES = 100_000;
const NO_STAMP = -1;

/** What the peers of one process saw in one phase. Times are in microseconds. */
export class Meter {
  /** A route's delay runs from here until its prefix is right. With null, it runs from the route's own stamp. */
  changedAt: number | null = null;
  /** When a peer's count of wrong prefixes last changed. */
  settledAt = 0;
  lastUpdateAt = 0;
  /** Announcements and withdrawals. */
  routes = 0;
  /** Routes that a peer held and then lost. */
  withdrawn = 0;
  readonly delays: Delays = noDelays();
}

export class Checker implements UpdateVisitor {
  #meter: Meter;
  readonly #goal: Goal;
  readonly #holdings: Holdings;
  readonly #walker: UpdateWalker;
  readonly #identifier: number;
  /** Routes for prefixes that are not in the workload. Null if they are to be ignored. */
  readonly #foreign: Set<string> | null;
  #fingerprint = 0;
  #looped = false;
  #stamp = NO_STAMP;
  #stamped = 0;
  #guess = 0;

  constructor(goal: Goal, peer: number, ignoreOtherRoutes: boolean, meter: Meter) {
    this.#meter = meter;
    this.#goal = goal;
    this.#holdings = emptyHoldings(goal, peer);
    this.#walker = new UpdateWalker(this, goal.addPath);
    this.#identifier = identifierOf(peer);
    this.#foreign = ignoreOtherRoutes ? null : new Set();
  }

  get wrong(): number {
    return this.#holdings.wrong + (this.#foreign?.size ?? 0);
  }

  /** Starts a phase, after the goal has been updated. */
  restart(meter: Meter): void {
    this.#meter = meter;
    this.#holdings.recount();
  }

  explain(): string | null {
    const [foreign] = this.#foreign ?? [];
    return foreign ? `holds ${foreign}, which no peer announced` : this.#holdings.explain();
  }

  /** Takes the body of an UPDATE that arrived at `now`. */
  update(bytes: DataView, start: number, end: number, now: number): void {
    const [meter, before] = [this.#meter, this.wrong];
    this.#walker.walk(bytes, start, end);
    const righted = before - this.wrong;
    meter.lastUpdateAt = now;
    if (righted !== 0) meter.settledAt = now;
    if (meter.changedAt === null) {
      if (this.#stamped > 0) recordDelay(meter.delays, (now - this.#stamp) >>> 0, this.#stamped);
    } else if (righted > 0 && now >= meter.changedAt)
      recordDelay(meter.delays, now - meter.changedAt, righted);
  }

  begin(): void {
    this.#fingerprint = this.#stamped = 0;
    this.#looped = false;
    this.#stamp = NO_STAMP;
  }

  attribute(type: number, flags: number, bytes: DataView, start: number, end: number): void {
    if (type === CLUSTER_LIST) end = start;
    else if (type === ORIGINATOR_ID)
      this.#looped = end - start === 4 && bytes.getUint32(start) === this.#identifier;
    else if (
      type === LARGE_COMMUNITIES &&
      end - start === STAMP_BYTES &&
      bytes.getUint32(start) === STAMP_ASN
    ) {
      end = start + STAMP_TIME_AT;
      this.#stamp = bytes.getUint32(end);
    }
    this.#fingerprint = (this.#fingerprint + fingerprintOf(type, flags, bytes, start, end)) | 0;
  }

  withdraw(family: Family, pathId: number, bytes: DataView, start: number, end: number): void {
    if (this.#store(family, pathId, bytes, start, end, 0) !== 0) this.#meter.withdrawn++;
  }

  announce(family: Family, pathId: number, bytes: DataView, start: number, end: number): void {
    // RFC 4456 §8: a peer ignores its own route when that comes back, and it replaces what was there.
    const fingerprint = this.#looped ? 0 : this.#fingerprint || 1;
    const previous = this.#store(family, pathId, bytes, start, end, fingerprint);
    if (this.#stamp !== NO_STAMP && fingerprint !== 0 && previous !== fingerprint) this.#stamped++;
  }

  #store(
    family: Family,
    pathId: number,
    bytes: DataView,
    start: number,
    end: number,
    fingerprint: number,
  ): number {
    this.#meter.routes++;
    const prefix = this.#goal.offers.table.find(family, bytes, start, end, this.#guess);
    this.#guess = prefix + 1;
    if (prefix >= 0) return this.#holdings.set(prefix, pathId, fingerprint);
    if (this.#foreign) {
      const name =
        formatKey(family, bytesOf(bytes, start, end)) + (pathId === 0 ? '' : ` (path ${pathId >>> 0})`);
      if (fingerprint === 0) this.#foreign.delete(name);
      else if (this.#foreign.add(name).size > MAX_FOREIGN_ROUTES) {
        throw new Error(
          `over ${MAX_FOREIGN_ROUTES} routes that no peer announced; see --ignore-other-routes`,
        );
      }
    }
    return 0;
  }
}
