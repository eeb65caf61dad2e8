import * as HttpApiBuilder from 'effect/http-api/HttpApiBuilder';
import * as HttpApiEndpoint from 'effect/http-api/HttpApiEndpoint';
import * as HttpApiGroup from 'effect/http-api/HttpApiGroup';
import * as OpenApi from 'effect/http-api/OpenApi';
import * as Schema from 'effect/Schema';
import type { RouteAnswer, RouteQuestion } from '../../../shared/api/idpr.ts';
import type { Member } from '../../../shared/bus/member.ts';
import type { Control } from '../../../shared/control/control.ts';
import { askRole } from '../cluster.ts';
import {
  answer,
  api,
  type Handlers,
  NullableInt,
  NullableText,
  refusals,
  textParameter,
  Texts,
} from '../endpoint.ts';
import { Refusal } from '../refusal.ts';

const Hop = Schema.Struct({
  domain: Schema.Int,
  virtualGateway: Schema.Int,
  component: Schema.Int,
  transitPolicies: Schema.Array(Schema.Int),
});

const Answer: Schema.Codec<RouteAnswer> = Schema.Struct({
  from: Schema.Int,
  to: Schema.Int,
  sourcePolicy: NullableText,
  route: Schema.NullOr(
    Schema.Struct({
      hops: Schema.Array(Hop),
      bidirectional: Schema.Boolean,
      cached: Schema.Boolean,
      delayMs: NullableInt,
      delayVariationMs: NullableInt,
      bandwidth: NullableInt,
      costCents: Schema.Finite,
    }),
  ),
  exhausted: Schema.Boolean,
  candidates: Schema.Array(
    Schema.Struct({
      virtualGateways: Texts,
      status: Schema.Literals(['chosen', 'permitted', 'ruled-out']),
      reason: NullableText,
    }),
  ),
});

const End = Schema.String.annotate({ description: 'A domain or an address.' });

export const group = HttpApiGroup.make('idpr').add(
  HttpApiEndpoint.get('route', '/v1/idpr/route', {
    query: { from: End, to: End, policy: textParameter('The name of a source policy.') },
    success: Answer,
    error: refusals('notFound'),
  }).annotate(OpenApi.Summary, 'The policy route that would be chosen, and why not another'),
);

async function routeFor(member: Member, control: Control, question: RouteQuestion): Promise<RouteAnswer> {
  if (!control.config.current.idpr?.routeServer)
    throw new Refusal('notFound', 'This router runs no route server. Ask one that has idpr.routeServer.');
  const found = (await askRole(member, 'route-server', 'idprRoute', question)).find((one) => one !== null);
  if (found === undefined)
    throw new Refusal('unavailable', 'The route server did not answer. Try again shortly.');
  if (typeof found === 'string') throw new Refusal('badRequest', found);
  return found;
}

export function handlers(member: Member, control: Control): Handlers<'idpr'> {
  return HttpApiBuilder.group(api.add(group), 'idpr', (routes) =>
    routes.handle('route', ({ query }) => answer(() => routeFor(member, control, query))),
  );
}
