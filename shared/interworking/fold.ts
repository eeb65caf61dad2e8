import { ownSet } from '../bgp/origination/own-set.ts';
import type { Share } from '../bgp/origination/tally.ts';
import { MAX_PDU_SIZE } from '../config/idrp-model.ts';
import type { Config } from '../config/model.ts';
import type { AggregateConfig } from '../config/routing-model.ts';
import { aggregate } from '../idrp/aggregation.ts';
import { encodeAttributes } from '../idrp/attributes.ts';
import { parseAddress } from '../net/address.ts';
import { viewOf } from '../net/bytes.ts';
import { rdiOfAddress } from '../net/domain-identifier.ts';
import { flagsOf, FROM_IDRP, NEIGHBOR_AS_AT } from '../rib/path.ts';
import { attributesOf, localOf, originate, withRoute } from './stored-route.ts';

/** The set of an IDRP aggregate, from the share of each partition; or why there is none. */
export function foldIdrp(
  config: AggregateConfig,
  shares: readonly Share[],
  { idrp, router }: Config,
): Uint8Array | string {
  if (!idrp) return 'the router does not speak IDRP';
  if (shares.some(({ paths }) => !paths)) return 'they have too many different attributes';
  const local = localOf(idrp, router);
  const sets = [...new Set(shares.flatMap(({ paths }) => paths!))]
    .sort()
    .map((hex) => Buffer.from(hex, 'hex'));
  const routes = sets.map((set) =>
    flagsOf(viewOf(set), 0) & FROM_IDRP ? attributesOf(set) : originate(set, local),
  );
  if (!routes.every((route) => route !== undefined)) return 'one of our own has our AS in its path';
  const attributes = aggregate(routes, local, rdiOfAddress(parseAddress(router.id)!));
  if (typeof attributes === 'string') return attributes;
  if (encodeAttributes(attributes).length > MAX_PDU_SIZE) return 'their RD_PATH would be too long for a PDU';
  const hasMed = !config.ignoreMed && !shares.some(({ lacksMed }) => lacksMed);
  const set = withRoute(
    ownSet({ ...config, ...(hasMed && { med: shares[0]!.meds[0]! }) }, 0),
    attributes,
    local,
    local.domain,
  );
  viewOf(set).setUint32(NEIGHBOR_AS_AT, 0);
  return set;
}
