import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { viewOf } from '../../net/bytes.ts';
import {
  asPathFault,
  countAsn,
  decodeAsPath,
  encodeAsPath,
  formatAsPath,
  mergeAs4Path,
  segmentLength,
} from './as-path.ts';

const asn = fc.oneof(fc.constantFrom(1, 2 ** 31, 2 ** 32 - 1), fc.integer({ min: 1, max: 2 ** 32 - 1 }));
const asns = fc.oneof(fc.array(asn, { minLength: 1 }), fc.array(asn, { minLength: 250, maxLength: 255 }));
const path = fc.array(fc.record({ type: fc.integer({ min: 1, max: 4 }), asns }), { maxLength: 4 });
const lengthOf = (segments) =>
  segments.reduce((sum, each) => sum + segmentLength(each.type, each.asns.length), 0);

test('a path survives encoding, and its numbers can be counted', () => {
  const property = fc.property(path, asn, (segments, sought) => {
    const value = viewOf(encodeAsPath(segments, 4));
    expect(asPathFault(value, 0, value.byteLength, 4, true)).toBeUndefined();
    expect(decodeAsPath(value, 0, value.byteLength, 4)).toEqual(segments);
    expect(countAsn(value, 0, value.byteLength, sought)).toBe(
      segments.flatMap((each) => each.asns).filter((each) => each === sought).length,
    );
  });
  return fc.assert(property);
});

test('merging keeps the length of AS_PATH, and segments that can be encoded (RFC 6793 §4.2.3)', () => {
  const property = fc.property(path, path, (asPath, as4Path) => {
    const merged = mergeAs4Path(asPath, as4Path);
    expect(lengthOf(merged)).toBe(lengthOf(asPath));
    expect(merged.filter((each) => each.asns.length === 0 || each.asns.length > 255)).toEqual([]);
  });
  return fc.assert(property, { numRuns: 300 });
});

test('each kind of segment has its brackets', () => {
  expect(formatAsPath([3, 4, 2, 1].map((type) => ({ type, asns: [type, 9] })))).toBe('(3 9) [4,9] 2 9 {1,9}');
});
