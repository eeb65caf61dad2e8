/** Damage to one field of a message at a time. */
import type { Chance } from './chance.ts';
import { framed, isFramed, render, type Piece } from './piece.ts';

const EDGES = [0, 1, 2, 3, 4, 7, 8, 16, 24, 31, 32, 33, 63, 64, 127, 128, 129, 254, 255];
const REPEATS = [2, 2, 2, 3, 8, 64, 255, 256, 1000];
const MAX_REPEATED_BYTES = 70_000;
/** Lengths and counts mostly lie at the start of what they frame. */
const HEAD_BYTES = 4;

function partsOf(piece: Piece): readonly Piece[] {
  return isFramed(piece) ? piece.parts : Array.isArray(piece) ? piece : [];
}

function fieldsOf(piece: Piece): Piece[] {
  return [piece, ...partsOf(piece).flatMap(fieldsOf)];
}

function damaged(original: Uint8Array, chance: Chance, donor: Piece): Uint8Array {
  const copy = Buffer.from(original);
  const at = chance.below(chance.oneIn(3) ? Math.min(HEAD_BYTES, copy.length) : copy.length);
  const end = Math.min(copy.length, at + chance.pick([1, 2, 4, 8, 16]));
  const around = (...middle: Piece[]) => render([copy.subarray(0, at), middle, copy.subarray(end)]);
  return chance.pick([
    () => copy.fill(chance.pick(EDGES), at, Math.min(end, at + 1)),
    () => copy.fill(copy[at]! + chance.pick([-4, -2, -1, 1, 2, 4]), at, Math.min(end, at + 1)),
    () => copy.fill(copy[at]! ^ (1 << chance.below(8)), at, Math.min(end, at + 1)),
    () => copy.fill(chance.below(256), at, Math.min(end, at + 1)),
    () => copy.fill(chance.pick([0, 0xff]), at, end),
    () => copy.subarray(0, at),
    () => around(),
    () => around(chance.bytes(end - at)),
    () => around(copy.subarray(at, end), copy.subarray(at, end)),
    () => around(render(donor).subarray(at, end)),
    () => render([copy, chance.bytes(1 + chance.below(8))]),
    () => render([copy.subarray(0, at), render(donor).subarray(at)]),
  ])();
}

/** What takes the place of a field: nothing, copies of it, a field of the donor, or its bytes with damage. */
function replacement(field: Piece, chance: Chance, donor: Piece): Piece[] {
  if (chance.oneIn(10)) return [];
  if (chance.oneIn(10)) return [chance.pick(fieldsOf(donor)), ...(chance.oneIn(2) ? [field] : [])];
  if (!chance.oneIn(10)) return [damaged(render(field), chance, donor)];
  const whole = render(field);
  return Array(Math.min(chance.pick(REPEATS), Math.ceil(MAX_REPEATED_BYTES / (whole.length + 1)))).fill(
    whole,
  );
}

/** Changes one field. If that is a framed one, its own length or count may come out false. */
export function mutate(message: Piece, chance: Chance, donor: Piece): Piece {
  let left = chance.below(fieldsOf(message).length);
  const visit = (piece: Piece): Piece[] => {
    if (left < 0) return [piece];
    if (left-- === 0) return replacement(piece, chance, donor);
    if (isFramed(piece)) return [framed(piece.frame, ...piece.parts.flatMap(visit))];
    return [Array.isArray(piece) ? piece.flatMap(visit) : piece];
  };
  const changed = visit(message);
  return changed.length === 1 ? changed[0]! : changed;
}
