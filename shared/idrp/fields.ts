/** The fields that PDUs are made of. */
import { toHex } from '../net/bytes.ts';
import type { Rdi } from '../net/domain-identifier.ts';
import type { IdrpError } from './error.ts';

export class FieldReader {
  at = 0;
  readonly #bytes: Uint8Array;
  readonly #malformed: () => IdrpError;

  /** `malformed` makes what is thrown if a field runs past the end. */
  constructor(bytes: Uint8Array, malformed: () => IdrpError) {
    this.#bytes = bytes;
    this.#malformed = malformed;
  }

  get more(): boolean {
    return this.at < this.#bytes.length;
  }

  number(octets: 1 | 2 | 4): number {
    if (this.at + octets > this.#bytes.length) throw this.#malformed();
    let value = 0;
    for (let n = 0; n < octets; n++) value = value * 0x100 + this.#bytes[this.at++]!;
    return value;
  }

  bytes(length: number): Uint8Array {
    if (this.at + length > this.#bytes.length) throw this.#malformed();
    return this.#bytes.subarray(this.at, (this.at += length));
  }

  rdi(): Rdi {
    const length = this.number(1);
    if (length === 0) throw this.#malformed();
    return toHex(this.bytes(length));
  }

  /** A count, then that many. */
  rdis(): Rdi[] {
    return Array.from({ length: this.number(1) }, () => this.rdi());
  }

  end(): void {
    if (this.more) throw this.#malformed();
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
