/** A lost step of the decision process, in words and with the values that were compared. */
import type { Loss } from '../../api/explanation.ts';
import { formatIdentifier } from '../../net/address.ts';
import { startOf } from '../../rib/attribute-pool.ts';
import type { RowLoss, Step } from '../../rib/losses.ts';
import * as path from '../../rib/path.ts';
import type { RouteTable } from '../../rib/route-table.ts';
import { ORIGINS } from '../../rib/path.ts';

type Reader = (set: DataView, start: number, table: RouteTable, row: number) => string | number;

const WORDS: Readonly<Record<Step, readonly [string, Reader?]>> = {
  longLivedStale: ['it is long-lived stale'],
  ownAs: ['our AS is in its AS path'],
  localPref: ['lower local preference', (set, at) => set.getUint32(at + path.PREFERENCE_AT)],
  protocol: ['at the same preference, IDRP routes come last'],
  asPathLength: ['longer AS path', (set, at) => set.getUint16(at + path.PATH_LENGTH_AT)],
  origin: ['worse origin', (set, at) => ORIGINS[set.getUint8(at + path.ORIGIN_AT)]!],
  med: ['higher MED from the same neighbour AS', (set, at) => set.getUint32(at + path.MED_AT)],
  external: ['our own routes go before external ones, and those before internal ones'],
  interiorCost: ['higher interior cost to the next hop', (set, at) => set.getUint32(at + path.COST_AT)],
  routerId: ['higher router id', (set, at) => formatIdentifier(set.getUint32(at + path.ORIGINATOR_AT))],
  clusterListLength: ['longer cluster list', (set, at) => set.getUint8(at + path.CLUSTER_LENGTH_AT)],
  peerAddress: ['higher peer address'],
  pathId: ['higher path identifier'],
};

export function describeLoss(table: RouteTable, row: number, { step, to }: RowLoss): Loss {
  const [words, read] = WORDS[step];
  const values =
    read && [row, to].map((each) => read(table.pool.view, startOf(table.attributes(each)), table, each));
  return {
    step,
    to: { peer: table.source(to).key, pathId: table.pathId(to) >>> 0 },
    reason: values ? `${words} (${values.join(' against ')})` : words,
  };
}
