import { expect, onTestFinished, test, vi } from 'vitest';
import { Clock } from './clock.ts';
import { CLASSIC } from './scenario.ts';
import { simulate } from './simulation.ts';

const SMALL = { ...CLASSIC, nodes: 12, width: 700, sources: 3, seconds: 30 };

test.each(['network', 'link'])(
  '50 moving nodes deliver 95 in 100 with %s acknowledgements',
  async (acknowledgements) => {
    const run = await simulate({ ...CLASSIC, seconds: 30, acknowledgements }, 0);
    expect(run.sent).toBeGreaterThan(2000);
    expect(run.deliveryRatio).toBeGreaterThanOrEqual(0.95);
    expect(run.transmissions.error).toBeGreaterThan(0);
    expect(run.transmissions.ack > 0).toBe(acknowledgements === 'network');
    expect(run.shortestHops).toBeGreaterThan(2);
    expect(run.hops / run.shortestHops).toBeGreaterThan(1);
    expect(run.hops / run.shortestHops).toBeLessThan(1.2);
  },
);

test('a seed decides the run', async () => {
  const [first, again, other] = await Promise.all([7, 7, 8].map((seed) => simulate({ ...SMALL, seed }, 0)));
  expect(again).toEqual(first);
  expect(other).not.toEqual(first);
});

test('a run with heavy traffic can be aborted within its first packets', async () => {
  const advance = vi.spyOn(Clock.prototype, 'advance');
  onTestFinished(() => advance.mockRestore());
  await expect(simulate({ ...SMALL, sources: 10, rate: 1000 }, 0, AbortSignal.abort())).rejects.toThrow(
    'abort',
  );
  expect(advance.mock.contexts.at(-1).now).toBeLessThanOrEqual(10);
});

test('nodes that cannot hear each other deliver nothing', async () => {
  const run = await simulate({ ...SMALL, range: 1 }, 900);
  expect(run).toMatchObject({ delivered: 0, sentWithoutPath: run.sent, hops: null });
});
