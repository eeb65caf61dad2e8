import { expect, test } from 'vitest';
import { Schedule } from './schedule.ts';

// SCHEDULE=n repeats one schedule; SEED=n moves on to other ones.
const SCHEDULES = 1000;
const only = process.env.SCHEDULE;
const first = Number(process.env.SEED ?? 0) * SCHEDULES;
const seeds = only ? [Number(only)] : Array.from({ length: SCHEDULES }, (_, n) => first + n);

function failures(outer) {
  return seeds.flatMap((seed) => {
    try {
      const schedule = new Schedule(seed);
      schedule.run(outer);
      if (seed % 4 === 0) schedule.drain();
      return [];
    } catch (error) {
      if (only) throw error;
      return [`SCHEDULE=${seed}: ${error.message.split('\n')[0]}`];
    }
  });
}

test('peers never notice lost, repeated or delayed messages, restarts of partitions, or resharding', () => {
  expect(failures(false)).toEqual([]);
}, 600_000);

test('every peer ends with the right routes when sessions and edges are lost as well', () => {
  expect(failures(true)).toEqual([]);
}, 600_000);
