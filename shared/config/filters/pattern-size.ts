import type { PathPattern } from '../policy-model.ts';

export const MAX_PATTERN_SIZE = 16_384;

/** The parts of a pattern, with every counted repeat written out. */
export function sizeOf(pattern: PathPattern): number {
  if (pattern.kind === 'repeat')
    return 1 + (sizeOf(pattern.part) + 1) * Math.max(pattern.least, pattern.most ?? pattern.least + 1);
  if (pattern.kind === 'as') return Math.max(1, pattern.ranges.length);
  return 'parts' in pattern ? pattern.parts.reduce((size, part) => size + sizeOf(part), 0) : 1;
}
