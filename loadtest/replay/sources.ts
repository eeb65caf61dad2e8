/** The local addresses that sessions come from. A BGP speaker accepts one session from each address. */
import { compareAddresses, contains, type Prefix, prefixOf } from '../../shared/net/address.ts';

export const MAX_SESSIONS = 4096;
const LOOPBACK_NETWORK = 127;

export function isLoopback(address: Uint8Array): boolean {
  if (address.length === 4) return address[0] === LOOPBACK_NETWORK;
  return address.every((byte, n) => byte === (n === address.length - 1 ? 1 : 0));
}

function successor(address: Uint8Array): Uint8Array {
  const next = address.slice();
  for (let n = next.length - 1; n >= 0; n--) if ((next[n] = next[n]! + 1) <= 0xff) break;
  return next;
}

/** From the address as written to the end of its prefix, without a network or broadcast address. */
function* hostsOf({ address, length }: Prefix): Generator<Uint8Array> {
  const network = prefixOf(address, length);
  const isSubnet = length < 8 * address.length - 1;
  let host = isSubnet && compareAddresses(address, network.address) === 0 ? successor(address) : address;
  for (; contains(network, host); host = successor(host)) {
    if (isSubnet && address.length === 4 && !contains(network, successor(host))) return;
    yield host;
  }
}

/**
 * Up to `wanted` different addresses from the ranges. With no ranges, an IPv4 loopback target is dialled from
 * 127.0.0.2 upwards; for any other the list is empty, and the system chooses.
 */
export function sourceAddresses(target: Uint8Array, ranges: readonly Prefix[], wanted: number): Uint8Array[] {
  const useLoopback = ranges.length === 0 && target.length === 4 && isLoopback(target);
  const hosts = new Map<string, Uint8Array>();
  for (const range of useLoopback
    ? [{ address: Uint8Array.of(LOOPBACK_NETWORK, 0, 0, 2), length: 8 }]
    : ranges) {
    const isOneAddress = range.length === 8 * range.address.length;
    for (const host of hostsOf(range)) {
      if (hosts.size === wanted) break;
      if (isOneAddress || compareAddresses(host, target) !== 0) hosts.set(host.join(), host);
    }
  }
  return [...hosts.values()];
}
