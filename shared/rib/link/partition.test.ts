import { expect, test } from 'vitest';
import { nlri } from '../../../test/support/messages.ts';
import { viewOf } from '../../net/bytes.ts';
import { IPV4_UNICAST } from '../../net/family.ts';
import { startOf } from '../attribute-pool.ts';
import { FLAGS_AT, flagsOf, FROM_CLIENT, NEXT_HOP_AT, SUMMARIZED } from '../path.ts';
import { RouteTable } from '../route-table.ts';
import { putRemembered } from './partition.ts';

test('a remembered path loses the mark of an aggregate that may be gone', () => {
  const table = new RouteTable(IPV4_UNICAST);
  const bytes = viewOf(new Uint8Array(NEXT_HOP_AT));
  bytes.setUint16(FLAGS_AT, FROM_CLIENT | SUMMARIZED);
  const set = table.pool.intern(bytes, 0, NEXT_HOP_AT);
  const prefix = table.prefixes.intern(viewOf(nlri('10.1.0.0/16')), 0);
  putRemembered(table, prefix, table.sources.hold('192.0.2.1'), 0, set, 0);
  table.pool.release(set);
  const row = table.first(prefix);
  expect(flagsOf(table.pool.view, startOf(table.attributes(row)))).toBe(FROM_CLIENT);
  expect([table.isStale(row), table.pool.size]).toEqual([true, 1]);
});
