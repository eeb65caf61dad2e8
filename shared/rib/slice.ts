/** How prefixes are shared out. Neighbouring prefixes, which share attributes, stay together. */
import type { Family } from '../net/family.ts';

/** A 16-bit number that fixes a key's slice in every layout. */
export function bucketOf(family: Family, key: DataView, at: number): number {
  const locality = family.locality(key, at);
  return locality < 0 ? 0 : Math.imul(locality, 0x9e3779b1) >>> 16;
}

export function sliceOfBucket(bucket: number, count: number): number {
  return (bucket * count) >>> 16;
}

/** Which of `count` slices holds the key at `at`. */
export function sliceOf(family: Family, key: DataView, at: number, count: number): number {
  return sliceOfBucket(bucketOf(family, key, at), count);
}
