import * as Schema from 'effect/Schema';
import {
  MAX_OWN_AS_PATH,
  MAX_OWN_COMMUNITIES,
  ORIGIN_NAMES,
  ROUTE_KINDS,
  type NextHopConfig,
  type OriginateConfig,
  type StaticRoute,
} from '../routing-model.ts';
import { Address, Asn, atMost, Community, Flag, Prefix, Uint32 } from './values.ts';

const OF_AGGREGATES = {
  nextHop: Schema.optionalKey(Address),
  localPref: Schema.optionalKey(Uint32),
  communities: Schema.optionalKey(atMost(MAX_OWN_COMMUNITIES, Community)),
};

const ATTRIBUTES = {
  ...OF_AGGREGATES,
  origin: Schema.optionalKey(Schema.Literals(ORIGIN_NAMES)),
  asPath: Schema.optionalKey(atMost(MAX_OWN_AS_PATH, Asn)),
  med: Schema.optionalKey(Uint32),
};

export const Originate: Schema.Codec<OriginateConfig> = Schema.Struct({
  networks: Schema.Array(Schema.Struct({ prefix: Prefix, ...ATTRIBUTES })),
  aggregates: Schema.Array(
    Schema.Struct({
      prefix: Prefix,
      protocol: Schema.optionalKey(Schema.Literals(['bgp', 'idrp'])),
      summaryOnly: Flag,
      asSet: Flag,
      ignoreMed: Flag,
      ...OF_AGGREGATES,
    }),
  ),
});

export const Static: Schema.Codec<readonly StaticRoute[]> = Schema.Array(
  Schema.Struct({
    prefix: Prefix,
    via: Schema.NullOr(Address),
    cost: Uint32,
    announce: Schema.NullOr(Schema.Struct(ATTRIBUTES)),
  }),
);

export const NextHops: Schema.Codec<NextHopConfig> = Schema.Struct({
  resolve: Flag,
  through: Schema.Array(Schema.Literals(ROUTE_KINDS)),
  viaDefault: Flag,
  kernelTable: Uint32,
});
