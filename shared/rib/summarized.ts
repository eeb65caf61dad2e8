/** The mark that a partition puts on a path for which a summary-only aggregate stands. */
import { bytesOf, viewOf } from '../net/bytes.ts';
import { type AttributePool, startOf } from './attribute-pool.ts';
import { FLAGS_AT, flagsOf, SUMMARIZED } from './path.ts';

export function isSummarized(pool: AttributePool, set: number): boolean {
  return (flagsOf(pool.view, startOf(set)) & SUMMARIZED) !== 0;
}

/** The set with the mark if it lacks it, and otherwise without. The caller must release it. */
export function toggleSummarized(pool: AttributePool, set: number): number {
  const copy = viewOf(bytesOf(pool.view, startOf(set), pool.endOf(set)).slice());
  copy.setUint16(FLAGS_AT, flagsOf(copy, 0) ^ SUMMARIZED);
  return pool.intern(copy, 0, copy.byteLength);
}
