import { bytesOf, viewOf } from '../net/bytes.ts';
import type { Family } from '../net/family.ts';
import type { KeyTable } from '../rib/key-table.ts';
import { octets } from './fields.ts';
import { HEADER_BYTES, TYPE, writeHeader } from './pdu.ts';

/** All but the attributes and the prefixes: two counts, and the family and length of one NLRI. */
export const UPDATE_OVERHEAD_BYTES = HEADER_BYTES + 8;
/** Only a route whose attributes need it gets a longer PDU, since one lost fragment loses the whole. */
const UNFRAGMENTED_BYTES = 1400;
const MIN_PREFIX_ROOM = 256;

const scratch = new Uint8Array(0x1_0100);
const out = viewOf(scratch);

/** Packs the prefixes of one family into UPDATE PDUs. Writers share their space: one must end before another begins. */
export class UpdateWriter {
  /** The bytes of the finished PDUs. */
  size = 0;
  readonly #family: Family;
  readonly #maxPduSize: number;
  #pdus: Uint8Array[] = [];
  #trailerBytes = 0;
  #prefixesAt = 0;
  #at = 0;
  #limit = 0;

  constructor(family: Family, maxPduSize: number) {
    this.#family = family;
    this.#maxPduSize = maxPduSize;
  }

  beginWithdrawals(): void {
    scratch.set(octets(1, 2), HEADER_BYTES);
    this.#begin(HEADER_BYTES + 2, 2);
  }

  beginRoute(attributes: Uint8Array): void {
    scratch.set([0, 0, ...octets(attributes.length, 2)], HEADER_BYTES);
    scratch.set(attributes, HEADER_BYTES + 4);
    this.#begin(HEADER_BYTES + 4 + attributes.length, 0);
  }

  add(prefixes: KeyTable, prefix: number): void {
    if (this.#at > this.#prefixesAt && prefixes.write(prefix, out, this.#at) > this.#limit) this.end();
    this.#at = prefixes.write(prefix, out, this.#at);
  }

  end(): void {
    const end = this.#at + this.#trailerBytes;
    out.setUint16(this.#prefixesAt - 2, this.#at - this.#prefixesAt);
    scratch.fill(0, this.#at, end);
    writeHeader(out, 0, end, TYPE.update);
    this.#pdus.push(Buffer.from(bytesOf(out, 0, end)));
    this.size += end;
    this.#at = this.#prefixesAt;
  }

  /** The finished PDUs, which the writer then forgets. */
  take(): Uint8Array {
    this.size = 0;
    return Buffer.concat(this.#pdus.splice(0));
  }

  /** Withdrawals are followed by the length of no attributes. */
  #begin(nlriAt: number, trailerBytes: number): void {
    out.setUint16(nlriAt, this.#family.afi);
    this.#at = this.#prefixesAt = nlriAt + 4;
    this.#trailerBytes = trailerBytes;
    this.#limit =
      Math.min(this.#maxPduSize, Math.max(UNFRAGMENTED_BYTES, this.#at + MIN_PREFIX_ROOM)) - trailerBytes;
  }
}
