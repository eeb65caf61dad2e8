import { expect, test } from 'vitest';
import { ribsToStart, ribsToStop } from './rib-count.ts';

const rib = (n, state, index, count, term = 1) => ({
  id: String(n),
  name: `rib.${n}`,
  state,
  claim: state === 'spare' ? null : { index, count, term },
});
const toStop = (ribs, partitions, spares) =>
  ribsToStop(new Map(ribs.map((one) => [one.name, one])), ribs, { partitions, spares });

test('starts the lowest free names, up to the wanted number', () => {
  expect(ribsToStart(['rib.1', 'rib.5'], 4)).toEqual(['rib.0', 'rib.2']);
  expect(ribsToStart(['rib.1', 'rib.5'], 1)).toEqual([]);
});

test('stops nothing until the new layout is served', () => {
  expect(toStop([rib(0, 'serving', 0, 2), rib(1, 'serving', 1, 2), rib(2, 'spare')], 1, 0)).toEqual([]);
  expect(toStop([rib(0, 'rebuilding', 0, 1, 2), rib(1, 'spare')], 1, 0)).toEqual([]);
});

test('stops only spares, and keeps the configured ones', () => {
  const ribs = [rib(0, 'spare'), rib(1, 'spare'), rib(2, 'serving', 1, 2), rib(3, 'serving', 0, 1, 2)];
  expect(toStop(ribs, 1, 0)).toEqual(['rib.0', 'rib.1']);
  expect(toStop(ribs, 1, 2)).toEqual(['rib.1']);
  expect(toStop(ribs, 1, 3)).toEqual([]);
});
