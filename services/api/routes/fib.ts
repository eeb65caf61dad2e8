import * as HttpApiBuilder from 'effect/http-api/HttpApiBuilder';
import * as HttpApiEndpoint from 'effect/http-api/HttpApiEndpoint';
import * as HttpApiGroup from 'effect/http-api/HttpApiGroup';
import * as OpenApi from 'effect/http-api/OpenApi';
import * as Schema from 'effect/Schema';
import type { FibList } from '../../../shared/api/answers.ts';
import type { Member } from '../../../shared/bus/member.ts';
import type { Presence } from '../../../shared/bus/roster.ts';
import { ROUTE_KINDS } from '../../../shared/config/routing-model.ts';
import { FAMILIES, unicastFamilyOf } from '../../../shared/net/family.ts';
import { ask, requireBus } from '../cluster.ts';
import { decodeCursor, encodeCursor } from '../cursor.ts';
import {
  answer,
  api,
  DEFAULT_PAGE_SIZE,
  FamilyName,
  type Handlers,
  Next,
  NullableText,
  PAGING,
  refusals,
} from '../endpoint.ts';
import { Refusal } from '../refusal.ts';
import { targetOf, type RouteRequest } from '../route-list.ts';

const Place = Schema.Int.check(Schema.isGreaterThanOrEqualTo(0));
const Position = Schema.Struct({ shard: Schema.String, step: Place, cursor: Place });

const Entry = Schema.Struct({
  prefix: Schema.String,
  family: FamilyName,
  kind: Schema.Literals(ROUTE_KINDS),
  nextHops: Schema.Array(Schema.Struct({ gateway: NullableText, interface: Schema.String })),
}).annotate({ identifier: 'FibEntry' });

export const group = HttpApiGroup.make('fib').add(
  HttpApiEndpoint.get('list', '/v1/fib', {
    query: {
      address: Schema.optionalKey(
        Schema.String.annotate({ description: 'Only the longest match for this address.' }),
      ),
      family: Schema.optionalKey(FamilyName),
      ...PAGING,
    },
    success: Schema.Struct({ routes: Schema.Array(Entry), next: Next }),
    error: refusals('conflict'),
  }).annotate(OpenApi.Summary, 'The forwarding table, with resolved next hops'),
);

/** Every shard can look up the whole FIB, but each numbers the prefixes in its own way. */
function shardFor(member: Member, id: string | undefined): Presence {
  requireBus(member);
  const serving = member.roster.live('forwarding').filter(({ state }) => state === 'serving');
  const shard = id === undefined ? serving[0] : serving.find((other) => other.id === id);
  if (shard) return shard;
  if (id !== undefined)
    throw new Refusal(
      'conflict',
      'The shard that served this list is gone. Start again from the first page.',
    );
  throw new Refusal(
    'unavailable',
    'No forwarding shard is serving. There is a FIB only if the configuration has a "forwarding" section; see "mirrorball show actors".',
  );
}

async function listFib(member: Member, { address, family, limit, cursor }: RouteRequest): Promise<FibList> {
  const position = cursor === undefined ? undefined : decodeCursor(cursor, Position);
  const candidates = address === undefined ? FAMILIES : [unicastFamilyOf(targetOf({ address }).address)];
  const families = candidates.filter(({ name }) => name === (family ?? name));
  const [shard, step] = [shardFor(member, position?.shard), position?.step ?? 0];
  const name = families[step]?.name;
  if (!name) return { routes: [], next: null };
  const { routes, next } = await ask(member, shard, 'fib', {
    family: name,
    address,
    limit,
    cursor: position?.cursor ?? 0,
  });
  const following = next === null ? { step: step + 1, cursor: 0 } : { step, cursor: next };
  return {
    routes,
    next: following.step < families.length ? encodeCursor({ shard: shard.id, ...following }) : null,
  };
}

export function handlers(member: Member): Handlers<'fib'> {
  return HttpApiBuilder.group(api.add(group), 'fib', (routes) =>
    routes.handle('list', ({ query }) =>
      answer(() => listFib(member, { limit: DEFAULT_PAGE_SIZE, ...query })),
    ),
  );
}
