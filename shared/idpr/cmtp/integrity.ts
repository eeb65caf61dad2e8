/** Integrity and authentication values (RFC 1479 §1.6). The RFC assigns no numbers to the schemes. */
import { createHmac, timingSafeEqual } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { encode, U32 } from '../layout.ts';

export const SCHEME = { none: 0, crc32: 1, hmacSha256: 2 } as const;

/** By scheme. */
export const VALUE_BYTES: readonly number[] = [0, 4, 32];

/** What the messages of one domain are sealed with. */
export interface Key {
  readonly scheme: number;
  readonly secret: string;
}

export const CHECKSUM_ONLY: Key = { scheme: SCHEME.crc32, secret: '' };

/** Over the whole message, with zeros in the place of the value. */
function valueOf({ scheme, secret }: Key, message: Uint8Array, at: number): Uint8Array {
  const length = VALUE_BYTES[scheme]!;
  const blanked = Buffer.concat([
    message.subarray(0, at),
    new Uint8Array(length),
    message.subarray(at + length),
  ]);
  return scheme === SCHEME.crc32
    ? encode(U32, crc32(blanked))
    : createHmac('sha256', secret).update(blanked).digest();
}

export function seal(key: Key, message: Uint8Array, at: number): void {
  message.set(valueOf(key, message, at), at);
}

export function isSealed(key: Key, message: Uint8Array, at: number): boolean {
  const value = message.subarray(at, at + VALUE_BYTES[key.scheme]!);
  return value.length === VALUE_BYTES[key.scheme] && timingSafeEqual(valueOf(key, message, at), value);
}
