import { expect, test } from 'vitest';
import { rateLimited } from './log.ts';

function rig() {
  const lines = [];
  const clock = { now: 0 };
  const at = (level) => (message, fields) => lines.push({ level, message, ...fields });
  const sink = { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
  return { lines, clock, log: rateLimited(sink, 2, 1000, () => clock.now) };
}

test('lines past the limit are counted in the first line of the next window', () => {
  const { lines, clock, log } = rig();
  for (const message of 'abcd') log.warn(message);
  clock.now = 999;
  log.warn('e');
  clock.now = 1000;
  for (const message of 'fg') log.warn(message);
  expect(lines.map(({ message, suppressed }) => [message, suppressed])).toEqual([
    ['a', undefined],
    ['b', undefined],
    ['f', 3],
    ['g', undefined],
  ]);
});

test('a flood at one level hides nothing at a higher one', () => {
  const { lines, log } = rig();
  for (const level of ['info', 'warn', 'error']) for (const message of 'abc') log[level](message);
  expect(lines.map(({ level }) => level)).toEqual(['info', 'info', 'warn', 'warn', 'error', 'error']);
});
