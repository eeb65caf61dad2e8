import * as HttpApiBuilder from 'effect/http-api/HttpApiBuilder';
import * as HttpApiEndpoint from 'effect/http-api/HttpApiEndpoint';
import * as HttpApiGroup from 'effect/http-api/HttpApiGroup';
import * as OpenApi from 'effect/http-api/OpenApi';
import * as Schema from 'effect/Schema';
import { mergedSdrpRoutes, type SdrpRouteView } from '../../../shared/api/sdrp.ts';
import type { Member } from '../../../shared/bus/member.ts';
import type { Control } from '../../../shared/control/control.ts';
import { askShards } from '../cluster.ts';
import { answer, api, type Handlers, NullableInt, NullableText, refusals, Texts } from '../endpoint.ts';

const SdrpRoute = Schema.Struct({
  name: Schema.String,
  id: Schema.Int,
  strict: Schema.Boolean,
  hops: Texts,
  state: Schema.Literals(['feasible', 'unconfirmed', 'infeasible']),
  reason: NullableText,
  mtu: NullableInt,
  refusedFlows: Schema.Int,
  packets: Schema.Int,
}).annotate({ identifier: 'SdrpRoute' });

export const group = HttpApiGroup.make('sdrp').add(
  HttpApiEndpoint.get('list', '/v1/sdrp/routes', {
    success: Schema.Struct({ routes: Schema.Array(SdrpRoute) }),
    error: refusals(),
  }).annotate(OpenApi.Summary, "SDRP's source routes, and whether each is feasible"),
);

async function routesOf(member: Member, control: Control): Promise<SdrpRouteView[]> {
  if (!control.config.current.sdrp) return [];
  return mergedSdrpRoutes(await askShards(member, 'sdrpRoutes'));
}

export function handlers(member: Member, control: Control): Handlers<'sdrp'> {
  return HttpApiBuilder.group(api.add(group), 'sdrp', (routes) =>
    routes.handle('list', () => answer(async () => ({ routes: await routesOf(member, control) }))),
  );
}
