import { expect, test } from 'vitest';
import { missedThresholds } from './result.ts';
import { Timeline } from './timeline.ts';
import { UsageMeter } from './usage.ts';

function timelineOf(memoryAt) {
  const timeline = new Timeline(new UsageMeter(() => []));
  for (let seconds = 0; seconds < 100; seconds++) {
    const processes = {
      edge: { cpuSeconds: 1, memoryMiB: 50 },
      rib: { cpuSeconds: seconds, memoryMiB: memoryAt(seconds) },
    };
    timeline.samples.push({ seconds, wrongRoutes: 0, routes: 0, processes });
  }
  return timeline;
}

test('memory that only warms up is flat, and memory that leaks is not', () => {
  expect(timelineOf((seconds) => Math.min(seconds, 20)).memoryGrowthPercent(0, 100)).toBe(0);
  expect(timelineOf((seconds) => 13 + seconds).memoryGrowthPercent(0, 100)).toBe(50);
  expect(timelineOf((seconds) => seconds).memoryGrowthPercent(0, 20)).toBeNull();
});

test('totals put the busiest process first, with its peak', () => {
  expect(timelineOf((seconds) => (seconds === 7 ? 90 : 10)).totals()).toEqual({
    cpuSeconds: 100,
    peakMemoryMiB: 140,
    processes: [
      { name: 'rib', cpuSeconds: 99, peakMemoryMiB: 90 },
      { name: 'edge', cpuSeconds: 1, peakMemoryMiB: 50 },
    ],
  });
});

test('a threshold is missed from the wrong side, or when it was not measured', () => {
  const load = {
    phase: 'load',
    convergenceSeconds: 2,
    routesPerSecond: 100,
    delayMs: { p99: 900 },
    memoryGrowthPercent: null,
  };
  const trial = {
    phases: [load, { ...load, phase: 'churn', delayMs: { p99: 4 } }],
    cpuSeconds: null,
    peakMemoryMiB: 80,
  };
  const met = { maxConvergenceSeconds: 2, maxP99Ms: 4, minRoutesPerSecond: 100, maxMemoryMiB: 80 };
  expect(missedThresholds(trial, met)).toEqual([]);
  expect(missedThresholds(trial, { maxP99Ms: 3, minRoutesPerSecond: 101, maxCpuSeconds: 5 })).toEqual([
    'the p99 delay of churn is 4, and maxP99Ms is 3',
    'the rate of load is 100, and minRoutesPerSecond is 101',
    'maxCpuSeconds is set, but this run does not measure it',
  ]);
});
