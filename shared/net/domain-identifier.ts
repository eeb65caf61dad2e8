/** Identifiers of routing domains and confederations (IDRP for IP §6). */
import { formatAddress } from './address.ts';
import { toHex } from './bytes.ts';

/** Its octets in hexadecimal, so that identifiers compare as ISO 10747 §7.12.3.1 orders them. */
export type Rdi = string;

const DIGITS = 32;
const IPV4_LEAD = '0'.repeat(24);
/** fd00:4153::/96, which spells "AS". The number follows. */
const AS_LEAD = 'fd004153'.padEnd(24, '0');

export function rdiOfAddress(address: Uint8Array): Rdi {
  return toHex(address).padStart(DIGITS, '0');
}

export function rdiOfAs(asn: number): Rdi {
  return AS_LEAD + asn.toString(16).padStart(DIGITS - AS_LEAD.length, '0');
}

export function asOfRdi(rdi: Rdi): number | undefined {
  const spellsOne = rdi.length === DIGITS && rdi.startsWith(AS_LEAD);
  return (spellsOne && parseInt(rdi.slice(AS_LEAD.length), 16)) || undefined;
}

export function formatRdi(rdi: Rdi): string {
  if (rdi.length !== DIGITS) return `0x${rdi}`;
  if (asOfRdi(rdi)) return `AS${asOfRdi(rdi)}`;
  return formatAddress(Buffer.from(rdi.startsWith(IPV4_LEAD) ? rdi.slice(IPV4_LEAD.length) : rdi, 'hex'));
}
