import { contains, parseIdentifier, parsePrefix, type Prefix, prefixOf } from '../net/address.ts';
import { octetsOf } from './encode.ts';
import type { NodeSettings } from './host.ts';
import { isGroup } from './packet.ts';

/** Longer prefixes have no broadcast address (RFC 3021). */
const LONGEST_WITH_BROADCAST = 30;

/** Where an address lies, as one node sees it. */
export class Addresses {
  readonly home: number;
  readonly #network: Prefix;
  readonly #broadcast: number | undefined;
  readonly #external: readonly Prefix[];

  constructor({ address, external }: NodeSettings) {
    const { address: home, length } = parsePrefix(address)!;
    this.#network = prefixOf(home, length);
    this.home = parseIdentifier(address.split('/')[0]!)!;
    if (length <= LONGEST_WITH_BROADCAST) this.#broadcast = (this.home | (0xffff_ffff >>> length)) >>> 0;
    this.#external = external.map((prefix) => parsePrefix(prefix)!);
  }

  isFlooded(address: number): boolean {
    return isGroup(address) || address === this.#broadcast;
  }

  isInside(address: number): boolean {
    return holds(this.#network, address);
  }

  /** Whether this node is a gateway to it. */
  isBehind(address: number): boolean {
    return this.#external.some((prefix) => holds(prefix, address)) && !this.isInside(address);
  }
}

function holds(prefix: Prefix, address: number): boolean {
  return contains(prefix, Uint8Array.from(octetsOf(address)));
}
