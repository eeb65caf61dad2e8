import { expect, test } from 'vitest';
import { Backoff } from './backoff.ts';

test('restarts five early deaths at once, then doubles the pause up to 30 s', () => {
  const backoff = new Backoff();
  expect(Array.from({ length: 14 }, () => backoff.after(9999))).toEqual([
    0, 0, 0, 0, 0, 250, 500, 1000, 2000, 4000, 8000, 16_000, 30_000, 30_000,
  ]);
});

test('ten seconds of life end a crash loop', () => {
  const backoff = new Backoff();
  for (let n = 0; n < 2000; n++) backoff.after(0);
  expect([backoff.after(0), backoff.after(10_000), backoff.after(0)]).toEqual([30_000, 0, 0]);
});
