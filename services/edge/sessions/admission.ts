/** Which configuration applies to an address: its neighbour's, else that of the longest range that holds it. */
import type { BgpConfig, GroupConfig, NeighborConfig, PeerSettings } from '../../../shared/config/model.ts';
import { contains, parseAddress, parsePrefix, type Prefix } from '../../../shared/net/address.ts';

export interface PeerProfile {
  readonly address: string;
  readonly settings: PeerSettings;
  readonly neighbor: NeighborConfig | null;
  /** The group whose range admitted the peer, and whose cap it counts toward. */
  readonly range: GroupConfig | null;
}

export const NOT_CONFIGURED = 'the address is neither a neighbour nor in an accepted range';

function groupFull({ name, maxPeers }: GroupConfig): string {
  return `group ${name} already has its maxPeers of ${maxPeers}`;
}

export class Admission {
  readonly #neighbors: ReadonlyMap<string, NeighborConfig>;
  readonly #ranges: readonly { readonly prefix: Prefix; readonly group: GroupConfig }[];
  readonly #seats = new Map<GroupConfig, Set<string>>();

  constructor({ neighbors, groups }: BgpConfig) {
    this.#neighbors = new Map(neighbors.map((neighbor) => [neighbor.address, neighbor]));
    this.#ranges = groups
      .flatMap((group) => group.accept.map((text) => ({ prefix: parsePrefix(text)!, group })))
      .toSorted((a, b) => b.prefix.length - a.prefix.length);
    for (const group of groups) this.#seats.set(group, new Set());
  }

  profileOf(address: string): PeerProfile | undefined {
    const neighbor = this.#neighbors.get(address);
    if (neighbor) return { address, settings: neighbor.settings, neighbor, range: null };
    const bytes = parseAddress(address)!;
    const range = this.#ranges.find(({ prefix }) => contains(prefix, bytes))?.group;
    return range && { address, settings: range.settings, neighbor: null, range };
  }

  /** Why the peer's group cannot take it, if so. */
  refusal({ address, range }: PeerProfile): string | undefined {
    if (!range) return undefined;
    const seats = this.#seats.get(range)!;
    return seats.has(address) || seats.size < range.maxPeers ? undefined : groupFull(range);
  }

  seat({ address, range }: PeerProfile): void {
    if (range) this.#seats.get(range)!.add(address);
  }

  unseat({ address, range }: PeerProfile): void {
    if (range) this.#seats.get(range)!.delete(address);
  }
}
