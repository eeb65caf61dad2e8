import { afterEach, expect, test, vi } from 'vitest';
import { Pulse, RESTING_BEAT_MS } from './pulse.ts';

afterEach(() => vi.useRealTimers());

test('it slows down when nothing happens, and its slow beats keep their pace throughout', () => {
  vi.useFakeTimers({ now: 300 });
  const [all, slow] = [[], []];
  const pulse = new Pulse(RESTING_BEAT_MS, (beat) => {
    all.push(Date.now() / 1000);
    if (beat.slow) slow.push(Date.now() / 1000);
  });
  vi.advanceTimersByTime(21_000);
  pulse.stir();
  vi.advanceTimersByTime(3000);
  pulse.stop();
  pulse.stir();
  vi.advanceTimersByTime(9000);
  expect(all).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 16, 20, 22, 23, 24]);
  expect(slow).toEqual([4, 8, 12, 16, 20, 24]);
});
