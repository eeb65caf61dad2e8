/** Prefixes with length ranges, from text to the records of `PrefixRanges`. */
import { createHash } from 'node:crypto';
import { formatPrefix, parseAddress, prefixOf } from '../../net/address.ts';
import { RANGE_BYTES, type PrefixRanges } from '../policy-model.ts';
import { Refusal, type ScalarSyntax } from '../read/shapes.ts';

const RANGE =
  /^([\da-f.:]+)(?:\/(\d{1,3}))?(?:\s*(\+)|\s*\{\s*(\d{1,3})\s*,\s*(\d{1,3})\s*\}|(?:\s+ge\s+(\d{1,3}))?(?:\s+le\s+(\d{1,3}))?)$/i;

function parseRecord(text: string): Uint8Array | Refusal | undefined {
  const [, host = '', digits, orLonger, from, to, ge = from, le = to] = RANGE.exec(text) ?? [];
  const address = parseAddress(host);
  if (!address) return undefined;
  const bits = 8 * address.length;
  const length = Number(digits ?? bits);
  const least = Number(ge ?? length);
  const greatest = Number(le ?? (orLonger || ge ? bits : length));
  if (least < length || least > greatest || greatest > bits)
    return new Refusal(`the lengths in ${text} must ascend, and be at most ${bits}.`);
  if (address.some((byte, n) => (byte & (0xff >> Math.min(8, Math.max(0, length - 8 * n)))) !== 0))
    return new Refusal(
      `${text} has host bits set. Write ${formatPrefix(prefixOf(address, length))} for the network.`,
    );
  const record = new Uint8Array(address.length + RANGE_BYTES);
  record.set(address);
  record.set([length, least, greatest], address.length);
  return record;
}

/** Gives one record. */
export const prefixRangeSyntax: ScalarSyntax<Uint8Array> = {
  expected: 'a prefix with optional lengths, such as 192.0.2.0/24, 10.0.0.0/8+ or 10.0.0.0/8 ge 16 le 24',
  json: { type: 'string' },
  parse: parseRecord,
};

/** Records of one size. */
class Records {
  readonly #size: number;
  #bytes: Buffer;
  #end: number;

  constructor(size: number, base64: string) {
    this.#size = size;
    this.#bytes = Buffer.from(base64, 'base64');
    this.#end = this.#bytes.length;
  }

  add(record: Uint8Array): void {
    if (this.#end === this.#bytes.length)
      this.#bytes = Buffer.concat([this.#bytes], 2 * this.#end + this.#size);
    this.#bytes.set(record, this.#end);
    this.#end += this.#size;
  }

  /** One pass of a radix sort: it keeps the order of records that have the same byte at `column`. */
  sortBy(column: number): void {
    const [size, from, end] = [this.#size, this.#bytes, this.#end];
    const starts = new Int32Array(0x101);
    for (let at = column; at < end; at += size) starts[from[at]! + 1]! += size;
    if (starts.includes(end)) return;
    for (let byte = 1; byte < 0x100; byte++) starts[byte]! += starts[byte - 1]!;
    const to = Buffer.alloc(end);
    for (let at = 0; at < end; at += size) {
      const place = (starts[from[at + column]!]! += size) - size;
      for (let n = 0; n < size; n++) to[place + n] = from[at + n]!;
    }
    this.#bytes = to;
  }

  /** Joins the sorted records of a prefix whose lengths overlap, so that a search passes few of them. */
  merged(): string {
    const [size, bytes] = [this.#size, this.#bytes];
    const [least, greatest] = [size - 2, size - 1];
    let last = -size;
    for (let at = 0; at < this.#end; at += size) {
      let same = 0;
      while (last >= 0 && same < least && bytes[last + same] === bytes[at + same]) same++;
      if (same === least && bytes[at + least]! <= bytes[last + greatest]! + 1)
        bytes[last + greatest] = Math.max(bytes[last + greatest]!, bytes[at + greatest]!);
      else if ((last += size) < at) bytes.copyWithin(last, at, at + size);
    }
    return bytes.toString('base64', 0, last + size);
  }
}

function digestOf(ipv4: string, ipv6: string): string {
  return createHash('sha256').update(ipv4).update(' ').update(ipv6).digest('hex');
}

function areRecords(base64: string, addressBytes: number): boolean {
  const [bytes, size] = [Buffer.from(base64, 'base64'), addressBytes + RANGE_BYTES];
  if (bytes.length % size !== 0) return false;
  for (let at = 0, end = size; end <= bytes.length; at = end, end += size) {
    const [length, least, greatest] = [bytes[end - 3]!, bytes[end - 2]!, bytes[end - 1]!];
    if (length > least || least > greatest || greatest > 8 * addressBytes) return false;
    if (at > 0 && bytes.compare(bytes, at, end, at - size, at) >= 0) return false;
  }
  return true;
}

/** For ranges that were not built here. */
export function areWellFormed({ ipv4, ipv6, digest }: PrefixRanges): boolean {
  return digest === digestOf(ipv4, ipv6) && areRecords(ipv4, 4) && areRecords(ipv6, 16);
}

export class PrefixRangesBuilder {
  readonly #ipv4: Records;
  readonly #ipv6: Records;

  constructor(start?: PrefixRanges) {
    this.#ipv4 = new Records(4 + RANGE_BYTES, start?.ipv4 ?? '');
    this.#ipv6 = new Records(16 + RANGE_BYTES, start?.ipv6 ?? '');
  }

  add(record: Uint8Array): void {
    (record.length === 4 + RANGE_BYTES ? this.#ipv4 : this.#ipv6).add(record);
  }

  /** Yields between the passes of its sort, which are long for a large set. */
  *finish(): Generator<void, PrefixRanges> {
    for (let column = 4 + RANGE_BYTES; column-- > 0;) yield this.#ipv4.sortBy(column);
    for (let column = 16 + RANGE_BYTES; column-- > 0;) yield this.#ipv6.sortBy(column);
    const [ipv4, ipv6] = [this.#ipv4.merged(), this.#ipv6.merged()];
    return { ipv4, ipv6, digest: digestOf(ipv4, ipv6) };
  }
}

export function prefixRangesOf(records: readonly Uint8Array[]): PrefixRanges {
  const builder = new PrefixRangesBuilder();
  for (const record of records) builder.add(record);
  const passes = builder.finish();
  let pass = passes.next();
  while (!pass.done) pass = passes.next();
  return pass.value;
}
