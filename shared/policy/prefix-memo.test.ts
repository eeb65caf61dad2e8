import { expect, test } from 'vitest';
import { viewOf } from '../net/bytes.ts';
import { PrefixMemo, UNKNOWN } from './prefix-memo.ts';

test('attributes are judged once for each way of answering, and every outcome is released', () => {
  const bits = Array.from({ length: 4 }, (_, n) => ({
    has: (key, at) => (key.getUint8(at) & (1 << n)) !== 0,
  }));
  // Like a policy, it stops at the first question that holds.
  const judge = (ask) => bits.findIndex(ask) + 1;
  const memo = new PrefixMemo();
  for (let round = 0; round < 2; round++) {
    const [kept, released] = [[], []];
    for (let byte = 0; byte < 256; byte++) {
      const key = viewOf(Uint8Array.of(byte));
      if (memo.recall(key, 0) === UNKNOWN) kept.push(memo.keep(judge((bit) => memo.ask(bit))));
      expect(memo.recall(key, 0)).toBe(judge((bit) => bit.has(key, 0)));
    }
    memo.forget({ release: (outcome) => released.push(outcome) });
    expect([kept, released.toSorted((a, b) => a - b)]).toEqual(Array(2).fill([0, 1, 2, 3, 4]));
  }
});
