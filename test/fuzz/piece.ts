/** A message as a tree of its fields, so that damage inside it leaves the lengths around it true. */
import { bytes } from '../support/attributes.ts';

/** Bytes, hexadecimal text, one byte, a list of pieces, or a piece that is computed from others. */
export type Piece = Uint8Array | string | number | readonly Piece[] | Framed;

export interface Framed {
  readonly parts: readonly Piece[];
  /** Adds what depends on the parts, such as their length, their count or a checksum. */
  readonly frame: (body: Buffer, count: number) => Uint8Array;
}

export function isFramed(piece: Piece): piece is Framed {
  return typeof piece === 'object' && 'frame' in piece;
}

export function render(piece: Piece): Buffer {
  if (isFramed(piece)) return bytes(piece.frame(render(piece.parts), piece.parts.length));
  return Array.isArray(piece) ? Buffer.concat(piece.map(render)) : bytes(piece as Uint8Array);
}

/** In network byte order, cut to its width. */
export function unsigned(width: number, value: number): Buffer {
  return Buffer.from(Array.from({ length: width }, (_, n) => Math.floor(value / 256 ** (width - 1 - n))));
}

export function framed(frame: Framed['frame'], ...parts: readonly Piece[]): Framed {
  return { parts, frame };
}

/** The parts after their length in bytes. */
export function sized(width: number, ...parts: readonly Piece[]): Framed {
  return framed((body) => bytes(unsigned(width, body.length), body), ...parts);
}

/** The parts after their number. */
export function counted(width: number, ...parts: readonly Piece[]): Framed {
  return framed((body, count) => bytes(unsigned(width, count), body), ...parts);
}
