/** Reads a message from front to back, in network byte order, and never past its end. */
export class FieldReader {
  at = 0;
  protected readonly malformed: (at: number) => Error;
  readonly #bytes: Uint8Array;

  /** `malformed` makes what is thrown if a field runs past the end. */
  constructor(bytes: Uint8Array, malformed: (at: number) => Error) {
    this.#bytes = bytes;
    this.malformed = malformed;
  }

  get left(): number {
    return this.#bytes.length - this.at;
  }

  number(octets: number): number {
    let value = 0;
    for (let at = this.#advance(octets); at < this.at; at++) value = 0x100 * value + this.#bytes[at]!;
    return value;
  }

  /** Not copied. */
  bytes(length: number): Uint8Array {
    return this.#bytes.subarray(this.#advance(length), this.at);
  }

  /** Returns where it was. */
  #advance(length: number): number {
    if (length < 0 || length > this.left) throw this.malformed(this.at);
    this.at += length;
    return this.at - length;
  }
}
