import * as HttpApiBuilder from 'effect/http-api/HttpApiBuilder';
import * as HttpApiEndpoint from 'effect/http-api/HttpApiEndpoint';
import * as HttpApiGroup from 'effect/http-api/HttpApiGroup';
import * as OpenApi from 'effect/http-api/OpenApi';
import * as Schema from 'effect/Schema';
import type { Member } from '../../../shared/bus/member.ts';
import type * as Views from '../../../shared/telemetry/views.ts';
import { answer, api, type Handlers, NullableText, refusals, Texts } from '../endpoint.ts';
import { findTrace, listFeeds, listTraces, readHistory, watchPrefix } from '../telemetry.ts';

const DEFAULT_TRACES = 50;
const MAX_TRACES = 500;

const Trace: Schema.Codec<Views.Trace> = Schema.Struct({
  traceId: Schema.String,
  name: Schema.String.annotate({
    examples: ['update', 'peer up', 'peer down', 'reload', 'partition recovery'],
  }),
  startMs: Schema.Finite,
  durationMs: Schema.Finite,
  error: NullableText,
  spans: Schema.Array(
    Schema.Struct({
      spanId: Schema.String,
      parentId: NullableText,
      name: Schema.String,
      actor: Schema.String,
      role: Schema.String,
      host: Schema.String,
      pid: Schema.Int,
      startMs: Schema.Finite,
      durationMs: Schema.Finite,
      attributes: Schema.Record(Schema.String, Schema.Union([Schema.String, Schema.Finite, Schema.Boolean])),
      links: Schema.Array(Schema.Struct({ traceId: Schema.String, spanId: Schema.String })),
    }),
  ),
}).annotate({ identifier: 'Trace' });

const FeedList: Schema.Codec<Views.FeedList> = Schema.Struct({
  feeds: Schema.Array(
    Schema.Struct({
      from: Schema.String,
      to: Schema.String,
      lagSeconds: Schema.Finite,
      backlogPrefixes: Schema.Int,
      unconfirmedBytes: Schema.Int,
    }),
  ),
  unreachable: Texts,
});

const History: Schema.Codec<Views.History> = Schema.Struct({
  stepSeconds: Schema.Int,
  points: Schema.Array(
    Schema.Struct({
      time: Schema.String,
      updatesPerSecond: Schema.Finite,
      sentBytesPerSecond: Schema.Finite,
      convergence: Schema.NullOr(
        Schema.Struct({
          count: Schema.Int,
          p50Ms: Schema.Finite,
          p99Ms: Schema.Finite,
          maxMs: Schema.Finite,
        }),
      ),
    }),
  ),
  unreachable: Texts,
});

const Name = Schema.String.check(Schema.isMaxLength(64));

export const group = HttpApiGroup.make('telemetry').add(
  HttpApiEndpoint.get('feeds', '/v1/feeds', { success: FeedList, error: refusals() }).annotate(
    OpenApi.Summary,
    'The lag of each feed between an edge and a partition',
  ),
  HttpApiEndpoint.get('history', '/v1/history', { success: History, error: refusals() }).annotate(
    OpenApi.Summary,
    'Update rates and convergence times of the last ten minutes',
  ),
  HttpApiEndpoint.get('traces', '/v1/traces', {
    query: {
      name: Schema.optionalKey(
        Name.annotate({ description: 'Only traces of this name, such as "peer up".' }),
      ),
      limit: Schema.optionalKey(Schema.Int.check(Schema.isBetween({ minimum: 1, maximum: MAX_TRACES }))),
    },
    success: Schema.Struct({ traces: Schema.Array(Trace), unreachable: Texts }),
    error: refusals(),
  }).annotate(OpenApi.Summary, 'Recent traces with their spans, newest first'),
  HttpApiEndpoint.get('trace', '/v1/traces/:traceId', {
    params: { traceId: Name },
    success: Trace,
    error: refusals('notFound'),
  }).annotate(OpenApi.Summary, 'One recent trace'),
  HttpApiEndpoint.put('watch', '/v1/trace-watches/:id', {
    params: { id: Name.annotate({ description: "Any text of the caller's choice, new for each watch." }) },
    payload: Schema.Struct({ prefix: Schema.String }),
    success: Schema.Struct({ trace: Schema.NullOr(Trace) }),
    error: refusals('tooLarge'),
  }).annotate(
    OpenApi.Summary,
    'Traces the next change of a prefix. Repeat it within 10 s, until it gives the trace',
  ),
);

export function handlers(member: Member): Handlers<'telemetry'> {
  return HttpApiBuilder.group(api.add(group), 'telemetry', (routes) =>
    routes
      .handle('feeds', () => answer(() => listFeeds(member)))
      .handle('history', () => answer(() => readHistory(member)))
      .handle('traces', ({ query }) => answer(() => listTraces(member, { limit: DEFAULT_TRACES, ...query })))
      .handle('trace', ({ params }) => answer(() => findTrace(member, params.traceId)))
      .handle('watch', ({ params, payload }) => answer(() => watchPrefix(member, params.id, payload.prefix))),
  );
}
