import type { Family } from '../net/family.ts';

/** Which of `count` slices holds the key at `at`. Neighbouring prefixes, which share attributes, stay together. */
export function sliceOf(family: Family, key: DataView, at: number, count: number): number {
  const locality = family.locality(key, at);
  return locality < 0 ? 0 : ((Math.imul(locality, 0x9e3779b1) >>> 16) * count) >>> 16;
}
