import * as HttpApiBuilder from 'effect/http-api/HttpApiBuilder';
import * as HttpApiEndpoint from 'effect/http-api/HttpApiEndpoint';
import * as HttpApiGroup from 'effect/http-api/HttpApiGroup';
import * as OpenApi from 'effect/http-api/OpenApi';
import * as Schema from 'effect/Schema';
import { mergedErpRoutes } from '../../../shared/api/erp.ts';
import type { Member } from '../../../shared/bus/member.ts';
import type { Control } from '../../../shared/control/control.ts';
import { askShards } from '../cluster.ts';
import { answer, api, type Handlers, NullableInt, NullableText, refusals } from '../endpoint.ts';

const ErpRoute = Schema.Struct({
  name: Schema.String,
  hops: Schema.Array(Schema.Struct({ address: Schema.String, strict: Schema.Boolean })),
  state: Schema.Literals(['feasible', 'infeasible']),
  reason: NullableText,
  mtu: NullableInt,
  flows: Schema.Int,
  refusedFlows: Schema.Int,
  packets: Schema.Int,
}).annotate({ identifier: 'ErpRoute' });

export const group = HttpApiGroup.make('erp').add(
  HttpApiEndpoint.get('list', '/v1/erp/routes', {
    success: Schema.Struct({ routes: Schema.Array(ErpRoute) }),
    error: refusals(),
  }).annotate(OpenApi.Summary, "ERP's explicit routes, their flows, and whether each is feasible"),
);

export function handlers(member: Member, control: Control): Handlers<'erp'> {
  return HttpApiBuilder.group(api.add(group), 'erp', (routes) =>
    routes.handle('list', () =>
      answer(async () => ({
        routes: mergedErpRoutes(control.config.current.erp ? await askShards(member, 'erpRoutes') : []),
      })),
    ),
  );
}
