import * as HttpApiBuilder from 'effect/http-api/HttpApiBuilder';
import * as HttpApiEndpoint from 'effect/http-api/HttpApiEndpoint';
import * as HttpApiGroup from 'effect/http-api/HttpApiGroup';
import * as OpenApi from 'effect/http-api/OpenApi';
import * as Schema from 'effect/Schema';
import type { Member } from '../../../shared/bus/member.ts';
import type { RouteView } from '../../../shared/bus/views.ts';
import {
  answer,
  api,
  DEFAULT_PAGE_SIZE,
  FamilyName,
  type Handlers,
  Next,
  NullableInt,
  NullableText,
  PAGING,
  refusals,
  Texts,
} from '../endpoint.ts';
import { findRoutes } from '../route-list.ts';

export const ATTRIBUTE_FIELDS = {
  nextHop: NullableText,
  linkLocalNextHop: Schema.optionalKey(Schema.String),
  asPath: Schema.String,
  origin: Schema.Literals(['igp', 'egp', 'incomplete']),
  localPref: Schema.optionalKey(Schema.Int),
  med: Schema.optionalKey(Schema.Int),
  communities: Schema.optionalKey(Texts),
  extendedCommunities: Schema.optionalKey(Texts),
  largeCommunities: Schema.optionalKey(Texts),
  originatorId: Schema.optionalKey(Schema.String),
  clusterList: Schema.optionalKey(Texts),
  atomicAggregate: Schema.optionalKey(Schema.Boolean),
  aggregator: Schema.optionalKey(Schema.String),
  rdPath: Schema.optionalKey(Schema.String),
  rdHopCount: Schema.optionalKey(Schema.Int),
  capacity: Schema.optionalKey(Schema.Int),
  extInfo: Schema.optionalKey(Schema.Boolean),
  distributeTo: Schema.optionalKey(Texts),
  hideFrom: Schema.optionalKey(Texts),
  hierarchicalRecording: Schema.optionalKey(Schema.Int),

  otherAttributes: Schema.optionalKey(
    Schema.Array(Schema.Struct({ type: Schema.Int, flags: Schema.Int, value: Schema.String })),
  ),
  interiorCost: Schema.optionalKey(Schema.Int),
  summarized: Schema.optionalKey(Schema.Boolean),
};

const Path = Schema.Struct({
  peer: Schema.String,
  pathId: Schema.Int,
  best: Schema.Boolean,
  ...ATTRIBUTE_FIELDS,
  accepted: Schema.optionalKey(Schema.Boolean),
  stale: Schema.optionalKey(Schema.Boolean),
  damping: Schema.optionalKey(
    Schema.Struct({
      penalty: Schema.Int,
      flaps: Schema.Int,
      suppressed: Schema.Boolean,
      reuseInSeconds: NullableInt,
    }),
  ),
}).annotate({ identifier: 'Path' });

const Route: Schema.Codec<RouteView> = Schema.Struct({
  prefix: Schema.String,
  family: FamilyName,
  paths: Schema.Array(Path),
}).annotate({ identifier: 'Route' });

const listing = {
  query: {
    prefix: Schema.optionalKey(Schema.String.annotate({ description: 'Only this exact prefix.' })),
    address: Schema.optionalKey(
      Schema.String.annotate({ description: 'Only the longest match for this address.' }),
    ),
    family: Schema.optionalKey(FamilyName),
    ...PAGING,
  },
  success: Schema.Struct({ routes: Schema.Array(Route), next: Next }),
  error: refusals('notFound', 'conflict'),
};

export const group = HttpApiGroup.make('routes').add(
  HttpApiEndpoint.get('list', '/v1/routes', listing).annotate(
    OpenApi.Summary,
    'The routing table, with every path',
  ),
  HttpApiEndpoint.get('ofPeer', '/v1/peers/:peer/routes/:direction', {
    params: {
      peer: Schema.String.annotate({ description: "The peer's address, or its neighbour name." }),
      direction: Schema.Literals(['received', 'sent']),
    },
    ...listing,
  }).annotate(OpenApi.Summary, 'The routes received from one peer, before policy, or sent to it'),
);

export function handlers(member: Member): Handlers<'routes'> {
  return HttpApiBuilder.group(api.add(group), 'routes', (routes) =>
    routes
      .handle('list', ({ query }) => answer(() => findRoutes(member, { limit: DEFAULT_PAGE_SIZE, ...query })))
      .handle('ofPeer', ({ query, params }) =>
        answer(() => findRoutes(member, { limit: DEFAULT_PAGE_SIZE, ...query, of: params })),
      ),
  );
}
