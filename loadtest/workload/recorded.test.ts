import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { attribute, basics, tableDump, u16, u32 } from '../../shared/mrt/dump.fixture.ts';
import { bytesOf, toHex } from '../../shared/net/bytes.ts';
import { readRecordedTable } from './recorded.ts';

function read(routes, prefixes = 100) {
  const folder = mkdtempSync(join(tmpdir(), 'recorded-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const records = routes.map(([prefix, path, more = []]) =>
    Uint8Array.from(tableDump(prefix, '192.0.2.1', 64500, [...basics(path, u16), ...more])),
  );
  writeFileSync(join(folder, 'dump'), Buffer.concat(records));
  return readRecordedTable(
    join(folder, 'dump'),
    { prefixes, paths: 2, families: ['ipv4-unicast'] },
    65000,
    () => {},
  );
}

test('takes the first usable paths of each prefix, and groups prefixes by their attributes', async () => {
  const table = await read([
    ['1.0.0.0/24', [7]],
    ['1.0.0.0/24', [8]],
    ['2.0.0.0/8', [65000]],
    ['2.0.0.0/8', [9], attribute(0xc0, 8, [5, 0xffffff02, 3, 5].flatMap(u32))],
    ['127.0.0.0/8', [7]],
    ['3.0.0.0/16', [7]],
    ['3.0.0.0/16', [7]],
    ['3.0.0.0/16', [8]],
    ['3.0.0.0/16', [6]],
  ]);
  expect([0, 1, 2].map((prefix) => table.format(prefix))).toEqual(['1.0.0.0/24', '3.0.0.0/16', '2.0.0.0/8']);
  const { bytes, starts } = table.attributes;
  expect([table.size, table.groups]).toEqual([3, 2]);
  expect([table.setOf(1, 0), table.setOf(1, 1), table.setOf(2, 0), table.setOf(2, 1)]).toEqual([0, 1, 2, 2]);
  expect(toHex(bytesOf(bytes, starts[2], starts[3]))).toBe(
    '40010100400206020100000009c008080000000300000005',
  );
});

test('stops at the size that was asked for, and refuses a dump with nothing to use', async () => {
  const two = [
    ['1.0.0.0/24', [7]],
    ['2.0.0.0/24', [7]],
  ];
  expect((await read(two, 1)).size).toBe(1);
  await expect(read([['224.0.0.0/4', [7]]])).rejects.toThrow('no usable routes of ipv4-unicast');
});
