/**
 * Which edge may talk to a peer, as a pure core. No edge stores another's claims: an edge announces what it is
 * about to do and goes ahead unless one objects, so a dead edge holds nothing.
 */

export interface Claim {
  readonly address: string;
  readonly stage: 'dial' | 'open' | 'established';
  /** When the stage was reached, in milliseconds since 1970. */
  readonly since: number;
  /** For `open`: the peer made the connection. */
  readonly inbound?: boolean;
  /** For `open`: the speaker with the higher identifier made it, so it wins a collision. */
  readonly preferred?: boolean;
  /** For `established`: graceful restart applies, so a new connection from the peer replaces the session. */
  readonly restartable?: boolean;
}

export interface ClaimMessage {
  readonly type: 'claim' | 'object';
  /** The edge whose claims these are: the sender, or the one that is objected to. */
  readonly edge: string;
  readonly claims: readonly Claim[];
}

export type ClaimAction =
  | { readonly type: 'broadcast'; readonly message: ClaimMessage }
  /** Our connection to the peer must close. */
  | { readonly type: 'yield'; readonly address: string }
  /** The peer is established elsewhere, so routes that we keep of it are obsolete. */
  | { readonly type: 'moved'; readonly address: string };

/** An edge that cannot reach a peer must not keep others from dialling it. */
const DIAL_RESERVED_MS = 2000;
const CLAIMS_PER_MESSAGE = 1000;

function isClaim(value: unknown): value is Claim {
  const { address, stage, since }: Partial<Record<keyof Claim, unknown>> = Object(value);
  return (
    typeof address === 'string' &&
    typeof since === 'number' &&
    (stage === 'dial' || stage === 'open' || stage === 'established')
  );
}

export function isClaimMessage(value: unknown): value is ClaimMessage {
  const { type, edge, claims }: Partial<Record<keyof ClaimMessage, unknown>> = Object(value);
  return (
    (type === 'claim' || type === 'object') &&
    typeof edge === 'string' &&
    Array.isArray(claims) &&
    claims.every(isClaim)
  );
}

export class ClaimTable {
  readonly #edge: string;
  readonly #claims = new Map<string, Claim>();

  constructor(edge: string) {
    this.#edge = edge;
  }

  holds(claim: Claim): boolean {
    return this.#claims.get(claim.address) === claim;
  }

  /** Replaces our earlier claim to the peer, and returns what to tell the others. */
  stake(claim: Claim): ClaimMessage {
    this.#claims.set(claim.address, claim);
    return { type: 'claim', edge: this.#edge, claims: [claim] };
  }

  release(address: string): void {
    this.#claims.delete(address);
  }

  /** What others may have missed while the bus was down. */
  repeat(): ClaimMessage[] {
    const claims = [...this.#claims.values()].filter(({ stage }) => stage === 'established');
    return Array.from({ length: Math.ceil(claims.length / CLAIMS_PER_MESSAGE) }, (_, n) => ({
      type: 'claim',
      edge: this.#edge,
      claims: claims.slice(n * CLAIMS_PER_MESSAGE, (n + 1) * CLAIMS_PER_MESSAGE),
    }));
  }

  receive({ type, edge, claims }: ClaimMessage, now: number): ClaimAction[] {
    if (type === 'object') return edge === this.#edge ? claims.flatMap((claim) => this.#objected(claim)) : [];
    return edge === this.#edge ? [] : claims.flatMap((claim) => this.#contested(claim, edge, now));
  }

  /** An objection that comes after we have established is settled by the two `established` claims instead. */
  #objected({ address, stage, since }: Claim): ClaimAction[] {
    const ours = this.#claims.get(address);
    return ours?.stage === stage && ours.since === since ? [this.#yield(address)] : [];
  }

  #contested(theirs: Claim, edge: string, now: number): ClaimAction[] {
    const { address } = theirs;
    const ours = this.#claims.get(address);
    const moved: ClaimAction[] = theirs.stage === 'established' ? [{ type: 'moved', address }] : [];
    if (!ours) return moved;
    // Our session stays until the newcomer's is established, in case it never is.
    if (ours.restartable && theirs.stage === 'open' && theirs.inbound) return [];
    // If our dial brings an OPEN, the two collide then.
    if (ours.stage === 'dial' && theirs.stage === 'open') return [];
    if (!this.#wins(ours, theirs, edge, now)) return [this.#yield(address), ...moved];
    // Our newcomer replaces their session once it is established, and says so then.
    if (theirs.stage === 'established' && ours.stage !== 'established') return [];
    const message: ClaimMessage =
      theirs.stage === 'established'
        ? { type: 'claim', edge: this.#edge, claims: [ours] }
        : { type: 'object', edge, claims: [theirs] };
    return [{ type: 'broadcast', message }];
  }

  /** Both edges work this out, with opposite results. */
  #wins(ours: Claim, theirs: Claim, edge: string, now: number): boolean {
    const later = ours.since === theirs.since ? this.#edge > edge : ours.since > theirs.since;
    switch (ours.stage) {
      case 'dial':
        return theirs.stage === 'dial' && !later && now - ours.since < DIAL_RESERVED_MS;
      case 'open':
        if (theirs.stage === 'dial') return true;
        if (theirs.stage === 'established') return ours.inbound === true && theirs.restartable === true;
        // RFC 4271 §6.8: the newer connection is kept if it is preferred, else the older one.
        return later ? ours.preferred === true : theirs.preferred !== true;
      case 'established':
        return theirs.stage !== 'established' || later;
    }
  }

  #yield(address: string): ClaimAction {
    this.release(address);
    return { type: 'yield', address };
  }
}
