/** One bzip2 block: Huffman codes, move-to-front, the Burrows-Wheeler transform and run lengths, each undone in turn. */
import { CutOff, UnreadableDump } from './problem.ts';

const MAX_CODE_BITS = 20;
const SYMBOLS_PER_SELECTOR = 50;
const MIN_TABLES = 2;
const MAX_TABLES = 6;
/** Symbols 0 and 1 are the digits of a run's length, in bijective base 2. */
const RUN_B = 1;
/** After this many equal bytes comes a count of further copies. */
const RUN_THRESHOLD = 4;
const MAX_COPIES = 255;
const OUTPUT_CHUNK_BYTES = 65_536;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  return crc;
});

export function damagedBzip2(reason: string): UnreadableDump {
  return new UnreadableDump(`the bzip2 data is damaged (${reason}); fetch the file again`);
}

export class BitReader {
  position: number;
  readonly #bytes: Uint8Array;

  constructor(bytes: Uint8Array, position: number) {
    this.#bytes = bytes;
    this.position = position;
  }

  /** The next bits, at most 24, with zeros past the end. */
  peek(count: number): number {
    const bytes = this.#bytes;
    const at = this.position >> 3;
    const word = (bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!;
    return (word << (this.position & 7)) >>> (32 - count);
  }

  skip(count: number): void {
    this.position += count;
    if (this.position > 8 * this.#bytes.length) throw new CutOff();
  }

  read(count: number): number {
    const value = this.peek(count);
    this.skip(count);
    return value;
  }

  readInt32(): number {
    return (this.read(16) << 16) | this.read(16);
  }
}

/** A canonical Huffman code. */
class HuffmanTable {
  /** By code length: the first code that is longer, padded to `MAX_CODE_BITS`. */
  readonly #limits = new Int32Array(MAX_CODE_BITS + 1);
  /** By code length: what to add to a code to find its place in `#symbols`. */
  readonly #offsets = new Int32Array(MAX_CODE_BITS + 1);
  readonly #symbols: number[] = [];

  constructor(lengths: readonly number[]) {
    for (let length = 1, code = 0; length <= MAX_CODE_BITS; length++, code *= 2) {
      this.#offsets[length] = this.#symbols.length - code;
      for (let symbol = 0; symbol < lengths.length; symbol++) {
        if (lengths[symbol] !== length) continue;
        this.#symbols.push(symbol);
        code++;
      }
      if (code > 1 << length) throw damagedBzip2('too many codes');
      this.#limits[length] = code << (MAX_CODE_BITS - length);
    }
  }

  decode(bits: BitReader): number {
    const ahead = bits.peek(MAX_CODE_BITS);
    for (let length = 1; length <= MAX_CODE_BITS; length++) {
      if (ahead >= this.#limits[length]!) continue;
      bits.skip(length);
      return this.#symbols[(ahead >> (MAX_CODE_BITS - length)) + this.#offsets[length]!]!;
    }
    throw damagedBzip2('unknown code');
  }
}

function moveToFront(list: Uint8Array, index: number): number {
  const value = list[index]!;
  if (index > 16) list.copyWithin(1, 0, index);
  else for (let n = index; n > 0; n--) list[n] = list[n - 1]!;
  list[0] = value;
  return value;
}

function readUsedBytes(bits: BitReader): Uint8Array {
  const used: number[] = [];
  const rows = bits.read(16);
  for (let row = 0; row < 16; row++) {
    if (!(rows & (0x8000 >> row))) continue;
    for (let column = 0; column < 16; column++) if (bits.read(1)) used.push(16 * row + column);
  }
  return Uint8Array.from(used);
}

function readTable(bits: BitReader, symbols: number): HuffmanTable {
  const lengths: number[] = [];
  for (let length = bits.read(5); lengths.length < symbols;) {
    if (length < 1 || length > MAX_CODE_BITS) throw damagedBzip2('bad code length');
    if (bits.read(1)) length += bits.read(1) ? -1 : 1;
    else lengths.push(length);
  }
  return new HuffmanTable(lengths);
}

/** The table for each group of 50 symbols. */
function readSelectedTables(bits: BitReader, symbols: number): HuffmanTable[] {
  const count = bits.read(3);
  if (count < MIN_TABLES || count > MAX_TABLES) throw damagedBzip2('bad table count');
  const order = Uint8Array.from({ length: count }, (_, n) => n);
  const selectors = Array.from({ length: bits.read(15) }, () => {
    let index = 0;
    while (bits.read(1)) if (++index === count) throw damagedBzip2('bad selector');
    return moveToFront(order, index);
  });
  const tables = Array.from({ length: count }, () => readTable(bits, symbols));
  return selectors.map((selector) => tables[selector]!);
}

/** Reads the transformed bytes into `space`, and returns the part that they fill. */
function readLastColumn(bits: BitReader, space: Uint32Array): Uint32Array {
  const recent = readUsedBytes(bits);
  const endOfBlock = recent.length + 1;
  let [size, weight] = [0, 1];
  for (const table of readSelectedTables(bits, endOfBlock + 1)) {
    for (let n = 0; n < SYMBOLS_PER_SELECTOR; n++) {
      const symbol = table.decode(bits);
      if (symbol === endOfBlock) return space.subarray(0, size);
      const isRun = symbol <= RUN_B;
      const end = size + (isRun ? weight << symbol : 1);
      if (end > space.length) throw damagedBzip2('block too long');
      const byte = isRun ? recent[0]! : moveToFront(recent, symbol - 1);
      while (size < end) space[size++] = byte;
      weight = isRun ? 2 * weight : 1;
    }
  }
  throw damagedBzip2('block without an end');
}

/** Undoes the Burrows-Wheeler transform. Each cell gains the index of its successor above its byte. */
function untransform(cells: Uint32Array, origin: number): Uint8Array {
  if (origin >= cells.length) throw damagedBzip2('bad origin');
  const starts = new Uint32Array(257);
  for (let n = 0; n < cells.length; n++) starts[cells[n]! + 1]!++;
  for (let byte = 1; byte < 256; byte++) starts[byte]! += starts[byte - 1]!;
  for (let n = 0; n < cells.length; n++) cells[starts[cells[n]! & 0xff]!++]! |= n << 8;
  const text = new Uint8Array(cells.length);
  for (let n = 0, cell = cells[origin]!; n < text.length; n++) text[n] = cell = cells[cell >>> 8]!;
  return text;
}

/** At most 46 MB, which is 900 kB of nothing but longest runs. */
function expandRuns(text: Uint8Array): Uint8Array[] {
  const chunks: Uint8Array[] = [];
  for (let at = 0, run = 0, previous = -1; at < text.length;) {
    const most = Math.ceil(((text.length - at) * MAX_COPIES) / RUN_THRESHOLD);
    const chunk = new Uint8Array(Math.min(most, OUTPUT_CHUNK_BYTES) + MAX_COPIES);
    let size = 0;
    while (at < text.length && size < OUTPUT_CHUNK_BYTES) {
      const byte = text[at++]!;
      if (run === RUN_THRESHOLD) {
        for (let n = 0; n < byte; n++) chunk[size++] = previous;
        run = 0;
      } else {
        run = byte === previous ? run + 1 : 1;
        chunk[size++] = previous = byte;
      }
    }
    chunks.push(chunk.subarray(0, size));
  }
  return chunks;
}

function updateCrc(crc: number, bytes: Uint8Array): number {
  for (let n = 0; n < bytes.length; n++) crc = (crc << 8) ^ CRC_TABLE[(crc >>> 24) ^ bytes[n]!]!;
  return crc;
}

/** Decodes what follows a block's magic number and checksum. `space` has one cell for each byte that a block may hold. */
export function decodeBlock(bits: BitReader, checksum: number, space: Uint32Array): Uint8Array[] {
  if (bits.read(1)) throw damagedBzip2('a randomised block, which no version since 0.9.5 writes');
  const origin = bits.read(24);
  const chunks = expandRuns(untransform(readLastColumn(bits, space), origin));
  if (~chunks.reduce(updateCrc, -1) !== checksum) throw damagedBzip2('wrong block checksum');
  return chunks;
}
