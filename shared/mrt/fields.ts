import { bytesOf } from '../net/bytes.ts';
import { DamagedRecord } from './problem.ts';
import type { Span } from './records.ts';

/** Reads the fields of a span in order, and never past its end. */
export class Fields {
  readonly view: DataView;
  readonly #end: number;
  #at: number;

  constructor(view: DataView, { start, end }: Span) {
    this.view = view;
    this.#at = start;
    this.#end = end;
  }

  get remaining(): number {
    return this.#end - this.#at;
  }

  startsWithOnes(count: number): boolean {
    if (count > this.remaining) return false;
    for (let n = 0; n < count; n++) if (this.view.getUint8(this.#at + n) !== 0xff) return false;
    return true;
  }

  /** Passes over a field, and returns where it starts. */
  skip(count: number, name: string): number {
    if (count > this.remaining)
      throw new DamagedRecord(`${name} needs ${count} bytes, but ${this.remaining} are left`);
    this.#at += count;
    return this.#at - count;
  }

  uint(count: 1 | 2 | 4, name: string): number {
    const at = this.skip(count, name);
    if (count === 1) return this.view.getUint8(at);
    return count === 2 ? this.view.getUint16(at) : this.view.getUint32(at);
  }

  span(count: number, name: string): Span {
    return { start: this.skip(count, name), end: this.#at };
  }

  /** The fields inside one field. */
  nested(count: number, name: string): Fields {
    return new Fields(this.view, this.span(count, name));
  }

  /** A copy, which does not keep the file's chunk alive. */
  copy(count: number, name: string): Uint8Array {
    return bytesOf(this.view, this.skip(count, name), this.#at).slice();
  }
}
