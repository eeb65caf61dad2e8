import * as Schema from 'effect/Schema';
import { MAIN_TABLE } from '../../linux/netlink/rtnetlink.ts';
import { Flag, integer, keyword } from '../read/scalars.ts';
import { listOf, optional } from '../read/shapes.ts';
import { ROUTE_KINDS, type NextHopConfig } from '../routing-model.ts';

export const NextHopsSection = Schema.Struct({
  resolve: optional(Flag, 'Selects only routes whose next hop is reachable, by its cost. Default: false.'),
  through: optional(
    listOf(keyword(ROUTE_KINDS)),
    'The kinds of route that may resolve a next hop. Default: connected, static, kernel and bgp.',
  ),
  viaDefault: optional(Flag, 'Whether a default route may resolve a next hop. Default: false.'),
  kernelTable: optional(integer(1, 0xffff_ffff), "The kernel's routing table to read. Default: 254, main."),
});

export function resolveNextHops(written: typeof NextHopsSection.Type = {}): NextHopConfig {
  return { resolve: false, through: ROUTE_KINDS, viaDefault: false, kernelTable: MAIN_TABLE, ...written };
}
