/** IP addresses and prefixes, between text and bytes. */
import { isIP } from 'node:net';

export interface Prefix {
  /** 4 or 16 bytes. */
  readonly address: Uint8Array;
  readonly length: number;
}

export interface Endpoint {
  /** Canonical address text or a host name, without brackets. */
  readonly host: string;
  readonly port: number;
}

function groupsOf(text: string): number[] {
  if (text === '') return [];
  return text.split(':').flatMap((group) => {
    if (!group.includes('.')) return [parseInt(group, 16)];
    const [a = 0, b = 0, c = 0, d = 0] = group.split('.').map(Number);
    return [(a << 8) | b, (c << 8) | d];
  });
}

/** The bytes of an IPv4 or IPv6 address. A zone (`%eth0`) is not part of an address. */
export function parseAddress(text: string): Uint8Array | undefined {
  const version = isIP(text);
  if (version === 0 || text.includes('%')) return undefined;
  if (version === 4) return Uint8Array.from(text.split('.'), Number);
  const [head = [], tail = []] = text.split('::').map(groupsOf);
  const groups = [...head, ...Array<number>(8 - head.length - tail.length).fill(0), ...tail];
  return Uint8Array.from(groups.flatMap((group) => [group >> 8, group & 0xff]));
}

export function isIpv4Mapped(address: Uint8Array): boolean {
  return address.length === 16 && address.subarray(0, 12).every((byte, n) => byte === (n < 10 ? 0 : 0xff));
}

/** Dotted decimal, or the canonical form of RFC 5952. */
export function formatAddress(address: Uint8Array): string {
  if (address.length === 4) return address.join('.');
  if (isIpv4Mapped(address)) return `::ffff:${address.subarray(12).join('.')}`;
  const groups: string[] = [];
  let [runStart, runLength, zeros] = [-1, 1, 0];
  for (let n = 0; n < 8; n++) {
    const group = (address[2 * n]! << 8) | address[2 * n + 1]!;
    groups.push(group.toString(16));
    zeros = group === 0 ? zeros + 1 : 0;
    if (zeros > runLength) [runStart, runLength] = [n + 1 - zeros, zeros];
  }
  if (runStart < 0) return groups.join(':');
  return `${groups.slice(0, runStart).join(':')}::${groups.slice(runStart + runLength).join(':')}`;
}

/** The address that a socket reports, without its zone, and as IPv4 if a dual-stack socket mapped it. */
export function socketAddress(text: string): Uint8Array | undefined {
  const address = parseAddress(text.replace(/%.*/, ''));
  return address && isIpv4Mapped(address) ? address.slice(12) : address;
}

/** IPv4 before IPv6, then by value. */
export function compareAddresses(a: Uint8Array, b: Uint8Array): number {
  return a.length - b.length || Buffer.compare(a, b);
}

/** A BGP identifier or cluster id: an IPv4 address as an unsigned number. */
export function parseIdentifier(text: string): number | undefined {
  const address = parseAddress(text);
  return address?.length === 4 ? new DataView(address.buffer).getUint32(0) : undefined;
}

export function formatIdentifier(id: number): string {
  return `${id >>> 24}.${(id >>> 16) & 0xff}.${(id >>> 8) & 0xff}.${id & 0xff}`;
}

/** The prefix of the given length that holds the address. */
export function prefixOf(address: Uint8Array, length: number): Prefix {
  const masked = Uint8Array.from(
    address,
    (byte, n) => byte & (0xff00 >> Math.min(8, Math.max(0, length - 8 * n))),
  );
  return { address: masked, length };
}

/** Reads `ADDRESS/LENGTH` as written; `hasHostBits` tells whether that was a clean prefix. */
export function parsePrefix(text: string): Prefix | undefined {
  const [, host, digits] = /^([^/]+)\/(\d{1,3})$/.exec(text) ?? [];
  const address = host === undefined ? undefined : parseAddress(host);
  return address && Number(digits) <= address.length * 8 ? { address, length: Number(digits) } : undefined;
}

export function formatPrefix({ address, length }: Prefix): string {
  return `${formatAddress(address)}/${length}`;
}

export function hasHostBits(prefix: Prefix): boolean {
  return !contains(prefix, prefix.address);
}

export function contains(prefix: Prefix, address: Uint8Array): boolean {
  return compareAddresses(prefixOf(address, prefix.length).address, prefix.address) === 0;
}

/** Reads `HOST`, `HOST:PORT`, a bare IPv6 address or `[IPV6]:PORT`. */
export function parseEndpoint(text: string, defaultPort: number): Endpoint | undefined {
  const bare = parseAddress(text);
  if (bare) return { host: formatAddress(bare), port: defaultPort };
  const [, bracketed, plain, digits] = /^(?:\[([^\]]+)\]|([\w.-]+))(?::(\d{1,5}))?$/.exec(text) ?? [];
  const port = digits === undefined ? defaultPort : Number(digits);
  const address = parseAddress(bracketed ?? plain ?? '');
  const host = address ? formatAddress(address) : plain;
  return host === undefined || port > 0xffff ? undefined : { host, port };
}

export function formatEndpoint({ host, port }: Endpoint): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
