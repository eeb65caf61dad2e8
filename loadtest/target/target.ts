/** A router under test, and how the peers reach it. */
import type { Namespace } from '../../shared/linux/namespace.ts';
import { type Endpoint, formatAddress, formatPrefix, type Prefix } from '../../shared/net/address.ts';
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

/** The first addresses of a range, without those that end in 0 or 255. */
export function addressesIn(range: Prefix, count: number): string[] {
  const addresses: string[] = [];
  const address = Uint8Array.from(range.address);
  const size = 2 ** (8 * address.length - range.length);
  for (let n = 0; n < size && addresses.length < count; n++) {
    if (address.at(-1) !== 0 && address.at(-1) !== 0xff) addresses.push(formatAddress(address));
    let at = address.length - 1;
    while (at >= 0 && address[at]!++ === 0xff) at--;
  }
  if (addresses.length === count) return addresses;
  throw new Error(
    `${formatPrefix(range)} has room for ${addresses.length} peers, and the scenario has ${count}.`,
  );
}
