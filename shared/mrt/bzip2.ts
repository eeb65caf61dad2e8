/**
 * One bzip2 stream, a block at a time. The decoders on npm either need the whole input at once or decode all that
 * they are given without waiting for their reader, which lets a small file fill the memory.
 */
import { BitReader, damagedBzip2, decodeBlock } from './bzip2-block.ts';
import type { Lookahead } from './lookahead.ts';

const BLOCK_MAGIC = '1AY&SY';
const END_MAGIC = '\x17\x72\x45\x38\x50\x90';
const HEADER_BYTES = 4;
const LEVEL_AT = 3;
const MAX_LEVEL = 9;
const BYTES_PER_LEVEL = 100_000;
/** A block has no length field, so the window holds the longest: 20 bits a symbol, and its tables. */
const WINDOW_BYTES_PER_LEVEL = 300_000;

/** A block is decoded in one go, so all streams can share this. A file may hold one in every 14 bytes. */
let sharedSpace: Uint32Array | undefined;

/** "BZh9" alone is also an MRT timestamp in April 2005, so the magic number after it must match too. */
export function startsBzip2(input: Lookahead): boolean {
  const hasMagic = [BLOCK_MAGIC, END_MAGIC].some((magic) => input.startsWith(magic, HEADER_BYTES));
  return input.startsWith('BZh') && hasMagic;
}

export async function* bzip2Stream(input: Lookahead): AsyncGenerator<Uint8Array> {
  const level = Number(String.fromCharCode(input.bytes[LEVEL_AT]!));
  if (!(level >= 1)) throw damagedBzip2('bad block size');
  input.skip(HEADER_BYTES);
  const space = (sharedSpace ??= new Uint32Array(MAX_LEVEL * BYTES_PER_LEVEL)).subarray(
    0,
    level * BYTES_PER_LEVEL,
  );
  for (let bitOffset = 0, combined = 0; ;) {
    await input.fill(level * WINDOW_BYTES_PER_LEVEL);
    const bits = new BitReader(input.bytes, bitOffset);
    const magic = String.fromCharCode(...Array.from(BLOCK_MAGIC, () => bits.read(8)));
    const checksum = bits.readInt32();
    if (magic === END_MAGIC) {
      if (checksum !== combined) throw damagedBzip2('wrong stream checksum');
      input.skip(Math.ceil(bits.position / 8));
      return;
    }
    if (magic !== BLOCK_MAGIC) throw damagedBzip2('no block where one should start');
    const chunks = decodeBlock(bits, checksum, space);
    combined = ((combined << 1) | (combined >>> 31)) ^ checksum;
    input.skip(bits.position >> 3);
    bitOffset = bits.position & 7;
    yield* chunks;
  }
}
