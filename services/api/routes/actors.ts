import * as HttpApiBuilder from 'effect/http-api/HttpApiBuilder';
import * as HttpApiEndpoint from 'effect/http-api/HttpApiEndpoint';
import * as HttpApiGroup from 'effect/http-api/HttpApiGroup';
import * as OpenApi from 'effect/http-api/OpenApi';
import * as Schema from 'effect/Schema';
import { ACTOR_ROLES } from '../../../shared/actor/launch.ts';
import type { Member } from '../../../shared/bus/member.ts';
import { mergedActors } from '../actor-list.ts';
import { answer, api, type Handlers, NullableInt, NullableText, refusals } from '../endpoint.ts';

const Actor = Schema.Struct({
  name: Schema.String,
  role: Schema.String.annotate({
    examples: ['supervisor', 'nats', 'listener', ...ACTOR_ROLES],
  }),
  host: Schema.String,
  pid: NullableInt,
  state: Schema.String.annotate({
    examples: ['running', 'serving', 'rebuilding', 'spare', 'backoff', 'unreachable'],
  }),
  since: Schema.String,
  partition: Schema.NullOr(Schema.Struct({ index: Schema.Int, count: Schema.Int })),
  sessions: NullableInt,
  prefixes: NullableInt,
  paths: NullableInt,
  memoryBytes: NullableInt,
  cpuSeconds: Schema.NullOr(Schema.Finite),
  restarts: NullableInt,
  lastExit: NullableText,
}).annotate({ identifier: 'Actor' });

export const group = HttpApiGroup.make('actors').add(
  HttpApiEndpoint.get('list', '/v1/actors', {
    success: Schema.Struct({ actors: Schema.Array(Actor) }),
    error: refusals(),
  }).annotate(OpenApi.Summary, 'Every process of the router'),
);

export function handlers(member: Member): Handlers<'actors'> {
  return HttpApiBuilder.group(api.add(group), 'actors', (routes) =>
    routes.handle('list', () => answer(async () => ({ actors: await mergedActors(member) }))),
  );
}
