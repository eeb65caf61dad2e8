import type { Prefix } from './address.ts';
import { IPV6_MULTICAST_OCTET } from './family.ts';

const LINK_LOCAL_MASK = 0xffc0;
const LINK_LOCAL = 0xfe80;

/** Whether the IPv6 address at `at` is in fe80::/10. */
export function isLinkLocal(bytes: DataView, at: number): boolean {
  return (bytes.getUint16(at) & LINK_LOCAL_MASK) === LINK_LOCAL;
}

/** Not multicast, link-local, or in ::/16 with the unspecified, loopback and IPv4-mapped addresses. */
export function isRoutableIpv6(address: Uint8Array): boolean {
  const group = (address[0]! << 8) | address[1]!;
  return group !== 0 && address[0] !== IPV6_MULTICAST_OCTET && (group & LINK_LOCAL_MASK) !== LINK_LOCAL;
}

/** Whether any of the subnets holds the address of `size` bytes at `at`. Their host bits are ignored. */
export function holdsAddress(subnets: readonly Prefix[], bytes: DataView, at: number, size: number): boolean {
  for (let subnet = 0; subnet < subnets.length; subnet++) {
    const { address, length } = subnets[subnet]!;
    if (address.length !== size) continue;
    let n = 0;
    while (n < size && address[n] === bytes.getUint8(at + n)) n++;
    if (n === size || 8 * n + Math.clz32(address[n]! ^ bytes.getUint8(at + n)) - 24 >= length) return true;
  }
  return false;
}
