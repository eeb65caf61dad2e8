/** The checksum of ISO 10747 annex B, which is MD4 (RFC 1320). Node's OpenSSL refuses it. */

const BLOCK_BYTES = 64;
const LENGTH_BYTES = 8;
const INITIAL_STATE = Int32Array.of(0x6745_2301, 0xefcd_ab89, 0x98ba_dcfe, 0x1032_5476);
const ROUND_CONSTANTS = Int32Array.of(0, 0x5a82_7999, 0x6ed9_eba1);
const SHIFTS = Uint8Array.of(3, 7, 11, 19, 3, 5, 9, 13, 3, 9, 11, 15);
/** The word of a block that each of the 48 steps takes. */
const WORDS = Uint8Array.from('0123456789abcdef048c159d26ae37bf084c2a6e195d3b7f', (digit) =>
  parseInt(digit, 16),
);

const state = new Int32Array(4);
let padded = new Uint8Array(0);
let view = new DataView(padded.buffer);

function absorb(block: number): void {
  let [a, b, c, d] = [state[0]!, state[1]!, state[2]!, state[3]!];
  for (let step = 0; step < WORDS.length; step++) {
    const round = step >> 4;
    const mixed = round === 0 ? (b & c) | (~b & d) : round === 1 ? (b & c) | (b & d) | (c & d) : b ^ c ^ d;
    const sum = (a + mixed + view.getInt32(block + 4 * WORDS[step]!, true) + ROUND_CONSTANTS[round]!) | 0;
    const shift = SHIFTS[4 * round + (step & 3)]!;
    a = d;
    d = c;
    c = b;
    b = (sum << shift) | (sum >>> (32 - shift));
  }
  state[0]! += a;
  state[1]! += b;
  state[2]! += c;
  state[3]! += d;
}

/** Of the parts, joined. */
export function md4(...parts: readonly Uint8Array[]): Uint8Array {
  const size =
    BLOCK_BYTES * Math.ceil(parts.reduce((sum, { length }) => sum + length, 1 + LENGTH_BYTES) / BLOCK_BYTES);
  if (size > padded.length) view = new DataView((padded = new Uint8Array(size)).buffer);
  let length = 0;
  for (const part of parts) {
    padded.set(part, length);
    length += part.length;
  }
  padded.fill(0, length, size)[length] = 0x80;
  view.setUint32(size - LENGTH_BYTES, 8 * length, true);
  state.set(INITIAL_STATE);
  for (let block = 0; block < size; block += BLOCK_BYTES) absorb(block);
  for (let n = 0; n < state.length; n++) view.setInt32(4 * n, state[n]!, true);
  return padded.slice(0, state.byteLength);
}
