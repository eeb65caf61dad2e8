/** A router under test, and how the peers reach it. */
import type { Namespace } from '../../shared/linux/namespace.ts';
import {
  type Endpoint,
  formatAddress,
  formatPrefix,
  parseAddress,
  type Prefix,
} from '../../shared/net/address.ts';
import { sourceAddresses } from '../replay/sources.ts';
import type { Victim } from '../scenario/model.ts';
import type { Root } from '../trial/usage.ts';
import type { Seat } from '../worker/client.ts';

export interface Target extends AsyncDisposable {
  readonly name: string;
  readonly asn: number;
  /** The peers are spread over those of their own IP version. */
  readonly endpoints: readonly Endpoint[];
  /** One address for each peer. */
  readonly sources: readonly string[];
  readonly peersNamespace?: Namespace | undefined;
  /** Where the trees of its processes start. Empty if they are not known. */
  roots(): readonly Root[];
  /** @throws if it has ended. */
  assertRunning(): void;
  /** Kills one such actor and names it. Null if none runs just now. */
  kill?(victim: Victim): string | null;
}

export const DEFAULT_ASN = 65_000;
/** Linux answers on all of 127.0.0.0/8, so these need no set-up there. */
export const LOOPBACK_SOURCES: Prefix = { address: Uint8Array.of(127, 1, 0, 0), length: 16 };

export function seatsOf({ sources, endpoints }: Target): Seat[] {
  return sources.map((address, peer) => {
    const reachable = endpoints.filter(({ host }) => host.includes(':') === address.includes(':'));
    return { peer, address, target: reachable[peer % reachable.length]! };
  });
}

export function addressesIn(range: Prefix, target: string, count: number): string[] {
  const addresses = sourceAddresses(parseAddress(target)!, [range], count);
  if (addresses.length === count) return addresses.map(formatAddress);
  throw new Error(
    `${formatPrefix(range)} has room for ${addresses.length} peers, and the scenario has ${count}.`,
  );
}
