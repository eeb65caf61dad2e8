import { formatAddress } from '../../net/address.ts';
import type { Source, Sources } from '../../rib/sources.ts';

/** Past this, only next hops that are peers already take up a source. */
const MAX_RESERVED = 16_384;

/**
 * A peer must not be sent its own address as the next hop of a route that we originate (RFC 4271 §5.1.3). Such a
 * route is therefore advertised as if it came from its next hop, whose source is kept for a peer that connects later.
 */
export class OwnNextHops {
  readonly #sources: Sources;
  readonly #reserved = new Map<string, Source>();

  constructor(sources: Sources) {
    this.#sources = sources;
  }

  /** The source to name in the advertisement of an own route with this next hop. */
  sourceFor(nextHop: Uint8Array): number | undefined {
    const key = formatAddress(nextHop);
    if (!this.#reserved.has(key) && (this.#reserved.size < MAX_RESERVED || this.#sources.find(key)))
      this.#reserved.set(key, this.#sources.hold(key));
    return this.#reserved.get(key)?.id;
  }
}

const bySources = new WeakMap<Sources, OwnNextHops>();

/** One for each table, so that it outlives the update groups. */
export function ownNextHopsOf(sources: Sources): OwnNextHops {
  if (!bySources.has(sources)) bySources.set(sources, new OwnNextHops(sources));
  return bySources.get(sources)!;
}
