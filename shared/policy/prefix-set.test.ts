import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { prefixRangesOf, prefixRangeSyntax } from '../config/filters/prefix-ranges.ts';
import { contains, formatPrefix, prefixOf } from '../net/address.ts';
import { viewOf } from '../net/bytes.ts';
import { FAMILIES } from '../net/family.ts';
import { PrefixSet } from './prefix-set.ts';

test.each(FAMILIES)('a set of $name agrees with a scan of its entries', (family) => {
  const bits = 8 * family.addressBytes;
  // Few distinct bytes, so that prefixes nest.
  const address = fc.array(fc.constantFrom(0, 0, 0, 0x80, 0xff), {
    minLength: bits / 8,
    maxLength: bits / 8,
  });
  const entry = fc
    .tuple(address, fc.array(fc.nat(bits), { minLength: 3, maxLength: 3 }))
    .map(([bytes, lengths]) => {
      const [length, least, greatest] = lengths.toSorted((a, b) => a - b);
      return { bytes, prefix: prefixOf(Uint8Array.from(bytes), length), least, greatest };
    });
  const property = fc.property(fc.array(entry, { maxLength: 30, size: 'max' }), address, (entries, other) => {
    const texts = entries.map(
      ({ prefix, least, greatest }) => `${formatPrefix(prefix)} ge ${least} le ${greatest}`,
    );
    const set = new PrefixSet(prefixRangesOf(texts.map(prefixRangeSyntax.parse)), family);
    for (const bytes of [other, ...entries.slice(0, 3).map((each) => each.bytes)]) {
      const sought = Uint8Array.from(bytes);
      const holders = entries.filter(({ prefix }) => contains(prefix, sought));
      const lengths = Array.from({ length: bits + 1 }, (_, length) => length);
      // The key keeps its host bits, as one on the wire may.
      expect(
        lengths.filter((length) => set.has(viewOf(family.encodeKey({ address: sought, length })), 0)),
      ).toEqual(
        lengths.filter((length) =>
          holders.some(({ least, greatest }) => length >= least && length <= greatest),
        ),
      );
    }
  });
  return fc.assert(property);
});
