/** Communities in hand-written text, in the forms that `show routes` prints. */
import { parseIdentifier } from '../../net/address.ts';
import { scalar, type ScalarSyntax } from './shapes.ts';

const WELL_KNOWN: Readonly<Record<string, string>> = {
  'graceful-shutdown': '65535:0',
  'llgr-stale': '65535:6',
  'no-llgr': '65535:7',
  blackhole: '65535:666',
  'no-export': '65535:65281',
  'no-advertise': '65535:65282',
  'no-export-subconfed': '65535:65283',
};

/** Unsigned numbers of the given sizes, or undefined if one does not fit. */
function pack(sizes: readonly number[], values: readonly number[]): Uint8Array | undefined {
  if (values.some((value, n) => !(value < 256 ** sizes[n]!))) return undefined;
  return Buffer.from(
    values.map((value, n) => value.toString(16).padStart(2 * sizes[n]!, '0')).join(''),
    'hex',
  );
}

/** RFC 4360 §3 and RFC 5668. */
function encodeExtended(subtype: number, global: string, local: number): Uint8Array | undefined {
  if (global.includes('.')) return pack([1, 1, 4, 2], [1, subtype, parseIdentifier(global) ?? NaN, local]);
  const asn = Number(global);
  return asn > 0xffff
    ? pack([1, 1, 4, 2], [2, subtype, asn, local])
    : pack([1, 1, 2, 4], [0, subtype, asn, local]);
}

/** 4 bytes for a community, 8 for an extended one and 12 for a large one. */
export function encodeCommunity(written: string): Uint8Array | undefined {
  const text = Object.hasOwn(WELL_KNOWN, written) ? WELL_KNOWN[written]! : written;
  if (/^0x[\da-f]{16}$/.test(text)) return Buffer.from(text.slice(2), 'hex');
  const [, kind, global, local] = /^(rt|ro):([\d.]+):(\d+)$/.exec(text) ?? [];
  if (kind) return encodeExtended(kind === 'rt' ? 2 : 3, global!, Number(local));
  if (!/^\d+(:\d+){1,2}$/.test(text)) return undefined;
  const values = text.split(':').map(Number);
  return pack(values.length === 2 ? [2, 2] : [4, 4, 4], values);
}

export const communitySyntax: ScalarSyntax<string> = {
  expected: 'a community, such as 65000:1, no-export, 65000:1:2 or rt:65000:1',
  json: { type: 'string' },
  parse: (text) => (encodeCommunity(text.toLowerCase()) ? text.toLowerCase() : undefined),
};

export const Community = scalar(communitySyntax);
