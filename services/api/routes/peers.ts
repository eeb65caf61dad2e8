import * as HttpApiBuilder from 'effect/http-api/HttpApiBuilder';
import * as HttpApiEndpoint from 'effect/http-api/HttpApiEndpoint';
import * as HttpApiGroup from 'effect/http-api/HttpApiGroup';
import * as OpenApi from 'effect/http-api/OpenApi';
import * as Schema from 'effect/Schema';
import type { PeerList } from '../../../shared/api/answers.ts';
import type { Member } from '../../../shared/bus/member.ts';
import type { PeerView } from '../../../shared/bus/views.ts';
import { decodeCursor, encodeCursor } from '../cursor.ts';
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
import { mergedPeers } from '../peer-list.ts';

const Peer: Schema.Codec<PeerView> = Schema.Struct({
  address: Schema.String,
  name: NullableText,
  group: NullableText,
  description: NullableText,
  edge: Schema.String,
  state: Schema.Literals(['idle', 'connect', 'active', 'opensent', 'openconfirm', 'established']),
  since: Schema.String,
  asn: NullableInt,
  protocol: Schema.optionalKey(Schema.Literal('idrp')),
  domain: Schema.optionalKey(Schema.String),
  routerId: NullableText,
  hostname: NullableText,
  holdTime: NullableInt,
  capabilities: Texts,
  families: Schema.Array(
    Schema.Struct({
      family: FamilyName,
      received: Schema.Int,
      accepted: Schema.Int,
      sent: Schema.Int,
      stale: Schema.Boolean,
      endOfRibReceived: Schema.Boolean,
    }),
  ),
  updatesReceived: Schema.Int,
  bytesSent: Schema.Int,
  flaps: Schema.Int,
  lastError: NullableText,
}).annotate({ identifier: 'Peer' });

export const group = HttpApiGroup.make('peers').add(
  HttpApiEndpoint.get('list', '/v1/peers', {
    query: PAGING,
    success: Schema.Struct({ peers: Schema.Array(Peer), unreachable: Texts, next: Next }),
    error: refusals(),
  }).annotate(OpenApi.Summary, 'The peers of every edge, by address'),
);

async function listPeers(member: Member, limit = DEFAULT_PAGE_SIZE, cursor?: string): Promise<PeerList> {
  const after = cursor === undefined ? '' : decodeCursor(cursor, Schema.String);
  const { peers, unreachable } = await mergedPeers(member);
  const rest = peers.filter(({ order }) => order > after);
  const next = rest.length > limit ? encodeCursor(rest[limit - 1]!.order) : null;
  return { peers: rest.slice(0, limit).map(({ peer }) => peer), unreachable, next };
}

export function handlers(member: Member): Handlers<'peers'> {
  return HttpApiBuilder.group(api.add(group), 'peers', (routes) =>
    routes.handle('list', ({ query }) => answer(() => listPeers(member, query.limit, query.cursor))),
  );
}
