/** The fields that PDUs are made of. */
import { toHex } from '../net/bytes.ts';
import type { Rdi } from '../net/domain-identifier.ts';
import { FieldReader } from '../net/field-reader.ts';

export class PduReader extends FieldReader {
  get more(): boolean {
    return this.left > 0;
  }

  rdi(): Rdi {
    const length = this.number(1);
    if (length === 0) throw this.malformed(this.at);
    return toHex(this.bytes(length));
  }

  /** A count, then that many. */
  rdis(): Rdi[] {
    return Array.from({ length: this.number(1) }, () => this.rdi());
  }

  end(): void {
    if (this.more) throw this.malformed(this.at);
  }
}

export function octets(value: number, count: 2 | 4): number[] {
  const low = [(value >>> 8) & 0xff, value & 0xff];
  return count === 2 ? low : [value >>> 24, (value >>> 16) & 0xff, ...low];
}

/** Each after its length. */
export function encodeRdis(rdis: readonly Rdi[]): Uint8Array {
  return Buffer.from(rdis.map((rdi) => (rdi.length / 2).toString(16).padStart(2, '0') + rdi).join(''), 'hex');
}

export function encodeRdiList(rdis: readonly Rdi[]): Uint8Array {
  return Buffer.concat([Uint8Array.of(rdis.length), encodeRdis(rdis)]);
}
