import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

test('every row of the conformance tables names a test, and each of those exists', () => {
  const rows = readFileSync('docs/conformance.md', 'utf8').match(/^\| (\d|Appendix).*$/gm)!;
  const named = rows.map((row) => row.match(/[\w/-]+\.test\.ts/g) ?? []);
  expect(rows.filter((_, n) => named[n].length === 0)).toEqual([]);
  expect([...new Set(named.flat())].filter((file) => !existsSync(file))).toEqual([]);
});
