import { expect, onTestFinished, test, vi } from 'vitest';
import { Taps } from './taps.ts';

test('a source runs only while its watcher polls, and describes no more than a batch', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const taps = new Taps();
  const describe = vi.fn(() => ({}));
  let sink;
  const source = (given) => {
    sink = given;
    return () => (sink = undefined);
  };
  const poll = () => taps.poll({ watcher: 'one' }, source);
  expect(await poll()).toEqual({ fresh: true, events: [], omitted: 0 });
  for (let round = 0; round < 3; round++) {
    vi.advanceTimersByTime(4000);
    for (let n = 0; n < 5; n++) sink.offer(90_000, describe);
    expect(await poll()).toEqual({ fresh: false, events: [{}, {}], omitted: 3 });
  }
  expect(describe).toHaveBeenCalledTimes(6);
  vi.advanceTimersByTime(5000);
  expect(sink).toBeUndefined();
  expect(await poll()).toMatchObject({ fresh: true });
});
