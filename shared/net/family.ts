/**
 * Address families. Tables, the feed and the partitions treat a route's key as opaque bytes (its NLRI) and ask
 * the family about it, so a new family is one more entry in `FAMILIES`.
 */
import { formatPrefix, type Prefix } from './address.ts';

export type FamilyName = 'ipv4-unicast' | 'ipv6-unicast';

export interface Family {
  readonly name: FamilyName;
  /** Position in `FAMILIES`. It travels on the bus, so new families go last. */
  readonly index: number;
  readonly afi: number;
  readonly safi: number;
  readonly addressBytes: number;
  /** The longest key, in bytes. */
  readonly maxKeyBytes: number;
  /** Keys that agree in so many bits of their address have one `locality`. */
  readonly localityBits: number;
  /** How many leading bits of the key at `at` are significant, or -1 if it is invalid. Reads one byte. */
  keyBits(bytes: DataView, at: number): number;
  /** A number that neighbouring keys share, which places a key in a partition; -1 places it in the first. */
  locality(bytes: DataView, at: number): number;
  /** Whether a route to the key makes sense: a multicast prefix in a unicast family does not. */
  isRoutable(bytes: DataView, at: number): boolean;
  encodeKey(prefix: Prefix): Uint8Array;
  decodeKey(key: Uint8Array): Prefix;
}

export const IPV4_MULTICAST_NIBBLE = 0xe;
export const IPV6_MULTICAST_OCTET = 0xff;

class IpUnicast implements Family {
  readonly name: FamilyName;
  readonly index: number;
  readonly afi: number;
  readonly safi = 1;
  readonly addressBytes: number;
  readonly maxKeyBytes: number;
  readonly localityBits: number;

  constructor(name: FamilyName, index: number, afi: number, addressBytes: number, localityBits: number) {
    this.name = name;
    this.index = index;
    this.afi = afi;
    this.addressBytes = addressBytes;
    this.maxKeyBytes = 1 + addressBytes;
    this.localityBits = localityBits;
  }

  keyBits(bytes: DataView, at: number): number {
    const length = bytes.getUint8(at);
    return length > 8 * this.addressBytes ? -1 : 8 + length;
  }

  locality(bytes: DataView, at: number): number {
    if (bytes.getUint8(at) < this.localityBits) return -1;
    const high = bytes.getUint16(at + 1);
    return this.localityBits === 16 ? high : (high << 14) ^ bytes.getUint16(at + 3);
  }

  isRoutable(bytes: DataView, at: number): boolean {
    const length = bytes.getUint8(at);
    if (this.addressBytes === 4) return length < 4 || bytes.getUint8(at + 1) >> 4 !== IPV4_MULTICAST_NIBBLE;
    return length < 8 || bytes.getUint8(at + 1) !== IPV6_MULTICAST_OCTET;
  }

  encodeKey({ address, length }: Prefix): Uint8Array {
    return Uint8Array.of(length, ...address.subarray(0, (length + 7) >> 3));
  }

  decodeKey(key: Uint8Array): Prefix {
    const length = key[0]!;
    const address = new Uint8Array(this.addressBytes);
    address.set(key.subarray(1, 1 + ((length + 7) >> 3)));
    return { address, length };
  }
}

export const IPV4_UNICAST: Family = new IpUnicast('ipv4-unicast', 0, 1, 4, 16);
export const IPV6_UNICAST: Family = new IpUnicast('ipv6-unicast', 1, 2, 16, 32);
export const FAMILIES: readonly Family[] = [IPV4_UNICAST, IPV6_UNICAST];

export function familyNamed(name: FamilyName): Family {
  return FAMILIES.find((family) => family.name === name)!;
}

export function familyOf(afi: number, safi: number): Family | undefined {
  for (const family of FAMILIES) if (family.afi === afi && family.safi === safi) return family;
  return undefined;
}

export function unicastFamilyOf(address: Uint8Array): Family {
  return address.length === 4 ? IPV4_UNICAST : IPV6_UNICAST;
}

/** Where the valid key at `at` ends. */
export function keyEnd(family: Family, bytes: DataView, at: number): number {
  return at + ((family.keyBits(bytes, at) + 7) >> 3);
}

export function formatKey(family: Family, key: Uint8Array): string {
  return formatPrefix(family.decodeKey(key));
}
