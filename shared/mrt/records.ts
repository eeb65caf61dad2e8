/** Cuts a stream into records by their common header (RFC 6396 §2). */
import { viewOf } from '../net/bytes.ts';
import { Lookahead } from './lookahead.ts';
import { CutOff, UnreadableDump, type Warn } from './problem.ts';

/** The deprecated type of the first MRT daemon (RFC 6396 §B.2.1). */
export const BGP = 5;
export const TABLE_DUMP = 12;
export const TABLE_DUMP_V2 = 13;
export const BGP4MP = 16;
export const BGP4MP_ET = 17;

const TYPE_AT = 4;
const SUBTYPE_AT = 6;
const LENGTH_AT = 8;
const HEADER_BYTES = 12;
const MAX_RECORD_BYTES = 16 * 2 ** 20;
/** A batch this small dies in the young generation of the garbage collector. */
const BATCH_BYTES = 32_768;
/** RFC 6396 §5.3, without NULL, which is what a file of zeros looks like. */
const DEFINED_TYPES = new Set([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 16, 17, 32, 33, 48, 49]);

const OTHER_FORMATS = [
  ['\xfd7zXZ', 'it is compressed with xz; pipe it through xzcat and read "-"'],
  ['\x28\xb5\x2f\xfd', 'it is compressed with Zstandard; pipe it through zstdcat and read "-"'],
  ['PK\x03\x04', 'it is a zip archive; unpack it first'],
  ['\x1f\x8b\x08', 'it is compressed twice; unpack it first'],
  ['TABLE_DUMP', 'it is the text that bgpdump prints; use the binary dump'],
  ['BGP4MP', 'it is the text that bgpdump prints; use the binary dump'],
] as const;

/** A part of a record's view. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** The span is the Message field. */
export interface MrtRecord extends Span {
  readonly view: DataView;
  /** Where the header lies in the uncompressed file. */
  readonly offset: number;
  readonly seconds: number;
  readonly type: number;
  readonly subtype: number;
}

function checkIsMrt(input: Lookahead): void {
  if (input.bytes.length >= SUBTYPE_AT && DEFINED_TYPES.has(viewOf(input.bytes).getUint16(TYPE_AT))) return;
  const hint = OTHER_FORMATS.find(([magic]) => input.startsWith(magic))?.[1];
  throw new UnreadableDump(
    `not an MRT dump: ${hint ?? 'it does not start with an MRT record, gzip or bzip2'}`,
  );
}

/** Why the header at `at` leads nowhere, if so. Records have no marker by which to find the next one. */
function headerFault(view: DataView, at: number): string | undefined {
  const length = view.getUint32(at + LENGTH_AT);
  if (length > MAX_RECORD_BYTES) return `claims ${length} bytes, over the limit of 16 MiB`;
  return length === 0 && view.getUint16(at + TYPE_AT) === 0 ? 'has neither type nor length' : undefined;
}

/** Waits for one whole record. */
async function fillRecord(input: Lookahead): Promise<boolean> {
  const hasHeader = await input.fill(HEADER_BYTES);
  if (input.bytes.length === 0) return false;
  if (input.consumed === 0) checkIsMrt(input);
  if (!hasHeader) throw new CutOff();
  const view = viewOf(input.bytes);
  const fault = headerFault(view, 0);
  if (fault) {
    throw new UnreadableDump(
      `the record at byte ${input.consumed} ${fault}; the file is damaged from there on`,
    );
  }
  if (!(await input.fill(HEADER_BYTES + view.getUint32(LENGTH_AT)))) throw new CutOff();
  return true;
}

function takeBatch(input: Lookahead): MrtRecord[] {
  const view = viewOf(input.bytes);
  const records: MrtRecord[] = [];
  let at = 0;
  while (at < BATCH_BYTES && at + HEADER_BYTES <= view.byteLength && !headerFault(view, at)) {
    const start = at + HEADER_BYTES;
    const end = start + view.getUint32(at + LENGTH_AT);
    if (end > view.byteLength) break;
    const type = view.getUint16(at + TYPE_AT);
    const subtype = view.getUint16(at + SUBTYPE_AT);
    records.push({
      view,
      start,
      end,
      offset: input.consumed + at,
      seconds: view.getUint32(at),
      type,
      subtype,
    });
    at = end;
  }
  input.skip(at);
  return records;
}

export async function* readRecords(
  chunks: AsyncIterable<Uint8Array>,
  warn: Warn,
): AsyncGenerator<MrtRecord[]> {
  const input = new Lookahead(chunks);
  try {
    while (await fillRecord(input)) yield takeBatch(input);
    if (input.consumed === 0) warn('the dump is empty');
  } catch (error) {
    if (!(error instanceof CutOff)) throw error;
    warn(`the file is cut off (truncated); its whole records, up to byte ${input.consumed}, were read`);
  } finally {
    await input.close();
  }
}
