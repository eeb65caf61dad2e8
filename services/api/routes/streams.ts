/** The answers that are written as they come: events, and the table as MRT. */
import type { ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { toServerResponse } from '@effect/platform-node/NodeHttpServerRequest';
import * as Effect from 'effect/Effect';
import * as HttpApiBuilder from 'effect/http-api/HttpApiBuilder';
import * as HttpApiEndpoint from 'effect/http-api/HttpApiEndpoint';
import * as HttpApiGroup from 'effect/http-api/HttpApiGroup';
import * as HttpApiSchema from 'effect/http-api/HttpApiSchema';
import * as OpenApi from 'effect/http-api/OpenApi';
import type { HttpServerRequest } from 'effect/http/HttpServerRequest';
import * as HttpServerResponse from 'effect/http/HttpServerResponse';
import * as Schema from 'effect/Schema';
import { OMITTED_TRAILER } from '../../../shared/api/answers.ts';
import type { Member } from '../../../shared/bus/member.ts';
import type { RouterConfig } from '../../../shared/config/model.ts';
import { formatAddress, parseAddress } from '../../../shared/net/address.ts';
import { api, type Handlers, refusals, textParameter } from '../endpoint.ts';
import { STATUS } from '../refusal.ts';
import { matchOf } from '../route-list.ts';
import { placeOf } from '../route-sources.ts';
import { tableDump } from '../table-dump.ts';
import { watchLines, type WatchRequest } from '../watch.ts';

const NDJSON = 'application/x-ndjson';
const BINARY = 'application/octet-stream';

const EventQuery = Schema.Struct({
  prefix: textParameter('Only routes to this prefix and those within it.'),
  address: textParameter('Only routes to prefixes that hold this address.'),
  peer: textParameter("Only this peer's routes and sessions: an address, or a neighbour's name."),
  only: Schema.optionalKey(Schema.Literals(['routes', 'sessions'])),
});

export const group = HttpApiGroup.make('streams').add(
  HttpApiEndpoint.get('events', '/v1/events', {
    query: EventQuery.fields,
    success: Schema.String.pipe(HttpApiSchema.asText({ contentType: NDJSON })),
    error: refusals('notFound'),
  }).annotate(OpenApi.Summary, 'Route and session events as they happen, one JSON object to a line'),
  HttpApiEndpoint.get('dump', '/v1/dump', {
    query: {},
    success: Schema.Uint8Array.pipe(HttpApiSchema.asUint8Array({ contentType: BINARY })),
    error: refusals(),
  }).annotate(OpenApi.Summary, 'The routing table as MRT TABLE_DUMP_V2'),
);

/** A failure before the first chunk is a refusal. A later one cuts the connection, so the answer cannot pass as whole. */
function streamed(
  request: HttpServerRequest,
  contentType: string,
  produce: (response: ServerResponse, gone: AbortSignal) => AsyncGenerator<string | Uint8Array>,
): Effect.Effect<HttpServerResponse.HttpServerResponse> {
  return Effect.promise(async (gone) => {
    const response = toServerResponse(request) as ServerResponse;
    const chunks = produce(response, gone);
    const first = await chunks.next();
    response.writeHead(STATUS.ok, { 'content-type': contentType }).write(first.value);
    if (request.method === 'HEAD') response.end();
    else await pipeline(chunks, response).catch(() => response.destroy());
    await chunks.return(undefined);
    return HttpServerResponse.empty();
  });
}

async function watchRequest(member: Member, query: typeof EventQuery.Type): Promise<WatchRequest> {
  const narrowed = query.prefix !== undefined || query.address !== undefined;
  // An address need not be a peer yet.
  const address = parseAddress(query.peer ?? '');
  return {
    ...(narrowed && matchOf(query).match),
    peer: address ? formatAddress(address) : query.peer && (await placeOf(member, query.peer)).address,
    routes: query.only !== 'sessions',
    sessions: query.only ? query.only === 'sessions' : !narrowed || query.peer !== undefined,
  };
}

export function handlers(member: Member, router: RouterConfig): Handlers<'streams'> {
  return HttpApiBuilder.group(api.add(group), 'streams', (routes) =>
    routes
      .handle('events', ({ request, query }) =>
        streamed(request, NDJSON, async function* (_, gone) {
          yield* watchLines(member, await watchRequest(member, query), gone);
        }),
      )
      .handle('dump', ({ request }) =>
        streamed(request, BINARY, async function* (response) {
          let omitted = 0;
          yield* tableDump(member, router, (paths) => (omitted += paths));
          response.addTrailers({ [OMITTED_TRAILER]: omitted });
        }),
      ),
  );
}
