import { reviewClaim } from '../../bus/claims.ts';
import type { Presence } from '../../bus/roster.ts';
import type { Treatment } from '../sweeper.ts';
import type { LinkMessage, LinkPort } from './messages.ts';
import type { Originate } from './originator.ts';
import { Partition } from './partition.ts';

export interface ClaimantPort extends LinkPort {
  /** Whether the roster is complete enough to act on. */
  readonly introduced: boolean;
  readonly partitions: number;
  /** Milliseconds since 1970. */
  wallClock(): number;
  announce(change: Pick<Presence, 'state' | 'claim'>): void;
}

/** A `rib` actor: a spare until it finds a slice that nobody serves, and again when another has taken that slice. */
export class Claimant {
  partition: Partition | undefined;
  readonly #port: ClaimantPort;
  readonly #demote: Treatment;
  readonly #originate: Originate | undefined;
  #lastTerm = 0;

  constructor(port: ClaimantPort, demote: Treatment, originate?: Originate) {
    this.#port = port;
    this.#demote = demote;
    this.#originate = originate;
  }

  get deadline(): number {
    return this.partition?.deadline ?? Infinity;
  }

  followRoster(): void {
    const port = this.#port;
    if (port.introduced) {
      const held = this.partition?.claim;
      const leastTerm = Math.max(port.wallClock(), this.#lastTerm + 1);
      const claim = reviewClaim(port, 'rib', port.partitions, held, leastTerm);
      if (!claim) this.#release();
      else if (claim !== held) {
        this.#lastTerm = claim.term;
        this.partition = new Partition(claim, port, this.#demote, this.#originate);
        port.announce({ state: 'rebuilding', claim: this.partition.claim });
      }
    }
    this.partition?.followRoster();
  }

  heartbeat(): void {
    this.partition?.heartbeat();
  }

  receive(from: string, message: LinkMessage): void {
    if (message.kind !== 'fence') return this.partition?.receive(from, message);
    if (message.term !== this.partition?.claim.term) return;
    this.#release();
    this.followRoster();
  }

  work(): boolean {
    const partition = this.partition;
    if (!partition) return false;
    const served = partition.serving;
    const more = partition.work();
    if (partition.serving && !served) this.#port.announce({ state: 'serving', claim: partition.claim });
    return more;
  }

  #release(): void {
    if (!this.partition) return;
    this.partition = undefined;
    this.#port.announce({ state: 'spare', claim: null });
  }
}
