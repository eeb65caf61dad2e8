/** Envelopes of the bus, and the route batches in them. */
import { deepStrictEqual, ok } from 'node:assert/strict';
import { pack, UnreadableMessage, seal, unseal } from '../../../shared/bus/envelope.ts';
import { bytesOf } from '../../../shared/net/bytes.ts';
import { FAMILIES } from '../../../shared/net/family.ts';
import { startOf } from '../../../shared/rib/attribute-pool.ts';
import { ALL_PATHS } from '../../../shared/rib/link/messages.ts';
import { RouteCursor } from '../../../shared/rib/link/route-cursor.ts';
import { readSection } from '../../../shared/rib/link/route-reader.ts';
import { DEFINES, HAS_PATH_ID, HAS_RANK, MORE } from '../../../shared/rib/link/route-writer.ts';
import { SliceCopy } from '../../../shared/rib/link/slice-copy.ts';
import { TableCursor } from '../../../shared/rib/link/table-cursor.ts';
import { NEXT_HOP_LENGTH_AT } from '../../../shared/rib/path.ts';
import { BEST, RouteTable } from '../../../shared/rib/route-table.ts';
import { rowsByName } from '../../../shared/rib/table.fixture.ts';
import { ip, u16, u32 } from '../../support/attributes.ts';
import { prefix } from '../bgp-messages.ts';
import type { Case } from '../case.ts';
import { sized, type Piece } from '../piece.ts';

const SLICE = { index: 0, count: 1 };
const SOURCES = ['10.0.0.1', '10.0.0.2'];

function entry(run: Case, version: 4 | 6): Piece {
  const set = () => [Buffer.alloc(NEXT_HOP_LENGTH_AT, run.below(3)), sized(1, ip('192.0.2.1')), '40010100'];
  const paths = run.several(3, () => (run.oneIn(2) ? HAS_PATH_ID : 0) | (run.oneIn(2) ? HAS_RANK : 0));
  return [
    prefix(run, version, false),
    ...paths.map((flags, n) => {
      const defines = n === 0 || run.oneIn(2);
      return [
        u16(flags | (n + 1 < paths.length ? MORE : 0) | (defines ? DEFINES | n : 0)),
        defines ? [u16(run.below(2)), sized(4, ...(run.oneIn(5) ? [] : set()))] : [],
        flags & HAS_PATH_ID ? u32(run.below(3)) : [],
        flags & HAS_RANK ? run.below(4) : [],
      ];
    }),
  ];
}

function contentsOf(table: RouteTable) {
  const setOf = (id) => Buffer.from(bytesOf(table.pool.view, startOf(id), table.pool.endOf(id)));
  return new Map([...rowsByName(table)].map(([name, row]) => [name, setOf(table.attributes(row))]));
}

/** What a consumer further on gets, by way of the real writer and envelope. */
function copyOf(table: RouteTable): RouteTable {
  const copy = new RouteTable(table.family);
  const terms = { kind: 'selected', slice: SLICE, depth: ALL_PATHS } as const;
  const cursor = new RouteCursor([new TableCursor(table, terms)], null);
  while (cursor.pending) {
    for (const section of unseal(seal('fuzz', cursor.take(1000).payload)).sections)
      readSection(copy, section, new SliceCopy(copy, SLICE));
  }
  cursor.close();
  return copy;
}

function fuzzBatches(run: Case): void {
  const family = run.pick(FAMILIES);
  const table = new RouteTable(family);
  for (let n = 0; n < 40; n++) {
    const routes = run.input(() => run.several(3, () => entry(run, family.addressBytes === 4 ? 4 : 6)));
    const section = { family: family.index, kind: 'selected', sources: SOURCES, routes } as const;
    run.attempt(RangeError, () => {
      readSection(table, section, new SliceCopy(table, SLICE));
      run.accept();
    });
  }
  const rows = [...rowsByName(table).values()];
  const bests = rows.filter((row) => table.rank(row) === BEST).map((row) => table.prefix(row));
  ok(new Set(bests).size === bests.length, 'a prefix has two best paths');
  deepStrictEqual(contentsOf(copyOf(table)), contentsOf(table), 'paths change in a round trip');
  for (const row of rows) table.withdraw(row);
  const left = [
    table.paths,
    table.prefixes.size,
    table.pool.size,
    ...SOURCES.map((key) => table.sources.find(key)),
  ];
  deepStrictEqual(left, [0, 0, 0, undefined, undefined], 'the table keeps something');
}

/** MessagePack, with a field for each value, and the widest form of each count. */
function packed(value: unknown): Piece {
  if (Array.isArray(value)) return ['dd', u32(value.length), ...value.map(packed)];
  if (value?.constructor !== Object) return Uint8Array.from(pack(value));
  return ['df', u32(Object.keys(value).length), ...Object.entries(value).flat().map(packed)];
}

function fuzzEnvelopes(run: Case): void {
  const section = { family: 0, kind: 'received', sources: SOURCES, routes: run.bytes(20) };
  const payload = { peers: [], sections: [section], awaits: null };
  const batch = {
    kind: 'batch',
    request: 1,
    epoch: 2 ** 40,
    sequence: 0.5,
    bytes: 300,
    payload,
    complete: true,
  };
  const valid = Uint8Array.from(seal('edge.0', batch));
  for (let n = 0; n < 40; n++) {
    const envelope = run.input(() => (run.oneIn(2) ? valid : packed([1, 'edge.0', batch])));
    if (run.attempt(UnreadableMessage, () => unseal(envelope)) !== undefined) run.accept();
    deepStrictEqual(pack(unseal(valid)), pack(batch), 'one message changes how the next is read');
  }
}

export function fuzz(run: Case): void {
  if (run.oneIn(2)) fuzzBatches(run);
  else fuzzEnvelopes(run);
}
