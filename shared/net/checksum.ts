/** The Internet checksum (RFC 1071). */

function sumOf(bytes: Uint8Array, sum: number): number {
  for (let at = 0; at < bytes.length; at += 2) sum += (bytes[at]! << 8) | (bytes[at + 1] ?? 0);
  return sum;
}

/** Of the parts joined; all but the last must have an even length. Over data with a right checksum in it, 0. */
export function checksum(...parts: readonly Uint8Array[]): number {
  let sum = 0;
  for (const part of parts) sum = sumOf(part, sum);
  while (sum > 0xffff) sum = (sum % 0x1_0000) + Math.floor(sum / 0x1_0000);
  return sum ^ 0xffff;
}

/** With the pseudo-header of UDP, TCP and ICMPv6, whose sum is the same in both versions (RFC 8200 §8.1). */
export function transportChecksum(
  source: Uint8Array,
  destination: Uint8Array,
  protocol: number,
  segment: Uint8Array,
): number {
  const rest = Uint8Array.of(0, protocol, segment.length >> 8, segment.length);
  return checksum(source, destination, rest, segment);
}
