import { stripVTControlCharacters } from 'node:util';
import { expect, test } from 'vitest';
import { tableFormatter } from './table.ts';

const columns = [
  { title: 'PEER', cell: (row) => row[0] },
  { title: 'ROUTES', cell: (row) => row[1], align: 'right' },
  { title: 'NOTE', cell: (row) => row[2] },
];

test('aligns columns, and gives the heading to the first page only', () => {
  const format = tableFormatter(columns);
  expect(stripVTControlCharacters(format([['192.0.2.1', 0, null]]))).toBe(
    'PEER       ROUTES  NOTE\n192.0.2.1       0  -\n',
  );
  expect(format([['::1', 12, 'lab']])).toBe('::1            12  lab\n');
});

test('text from a peer cannot drive the terminal or forge a row', () => {
  expect(tableFormatter(columns)([['a', 1, '\u001b[2J\nb']])).toContain('  \\u001b[2J\\u000ab\n');
});
