import * as ByteSize from 'effect/ByteSize';
import * as Effect from 'effect/Effect';
import * as HttpApiBuilder from 'effect/http-api/HttpApiBuilder';
import * as HttpApiEndpoint from 'effect/http-api/HttpApiEndpoint';
import * as HttpApiGroup from 'effect/http-api/HttpApiGroup';
import * as OpenApi from 'effect/http-api/OpenApi';
import { MaxBodySize } from 'effect/http/HttpIncomingMessage';
import * as Option from 'effect/Option';
import * as Schema from 'effect/Schema';
import * as Semaphore from 'effect/Semaphore';
import type { Difference, ReloadReport } from '../../../shared/api/changes.ts';
import type { Member } from '../../../shared/bus/member.ts';
import { openCandidates } from '../../../shared/control/candidates.ts';
import type { Control } from '../../../shared/control/control.ts';
import type { Logger } from '../../../shared/telemetry/log.ts';
import { answer, api, type Handlers, refusals, Texts } from '../endpoint.ts';
import { parseLargeJson } from '../json-body.ts';
import { DIFF_PATH, maxBodyBytes } from '../refusal.ts';
import { diff, MAX_CANDIDATES, reload, tooManyDiffs } from '../reloading.ts';

const Report: Schema.Codec<ReloadReport> = Schema.Struct({
  revision: Schema.Int,
  changed: Schema.Boolean,
  files: Schema.Array(
    Schema.Struct({
      actor: Schema.String,
      file: Schema.String,
      running: Schema.Boolean,
      needsRestart: Texts,
    }),
  ),
});

const Routes = Schema.Struct({
  added: Schema.Int,
  removed: Schema.Int,
  changed: Schema.Int,
  sample: Schema.Array(
    Schema.Struct({ prefix: Schema.String, change: Schema.Literals(['added', 'removed', 'changed']) }),
  ),
});

const Outlook: Schema.Codec<Difference> = Schema.Struct({
  settings: Texts,
  sessions: Schema.Array(
    Schema.Struct({
      address: Schema.String,
      action: Schema.Literals(['reset', 'close']),
      reason: Schema.String,
      routes: Schema.Int,
    }),
  ),
  routes: Schema.Array(Schema.Struct({ address: Schema.String, received: Routes, sent: Routes })),
  omitted: Schema.Int,
});

export const group = HttpApiGroup.make('config').add(
  HttpApiEndpoint.post('reload', '/v1/config/reload', {
    success: Report,
    error: refusals('conflict'),
  }).annotate(OpenApi.Summary, 'Has the actors read their files again, and applies what is new'),
  HttpApiEndpoint.post('diff', DIFF_PATH, {
    payload: Schema.Record(Schema.String, Schema.Unknown).annotate({
      description: 'A configuration, as "mirrorball check --json" prints it.',
    }),
    success: Outlook,
    error: refusals('conflict', 'tooLarge'),
  }).annotate(OpenApi.Summary, 'What a configuration would do to sessions and routes; nothing is applied'),
);

export function handlers(member: Member, control: Control, log: Logger): Handlers<'config'> {
  const candidates = openCandidates(member, log);
  const diffs = Semaphore.makeUnsafe(MAX_CANDIDATES);
  return HttpApiBuilder.group(api.add(group), 'config', (routes) =>
    routes
      .handle('reload', () => answer(() => reload(member, control)))
      .handleRaw('diff', ({ request }) =>
        request.text.pipe(
          Effect.provideService(MaxBodySize, ByteSize.bytes(maxBodyBytes(DIFF_PATH))),
          Effect.orDie,
          Effect.flatMap((body) => answer(() => diff(member, control, candidates, parseLargeJson(body)))),
          // Counted before the body is read, which is what takes the memory.
          diffs.withPermitsIfAvailable(1),
          Effect.map(Option.getOrThrowWith(tooManyDiffs)),
        ),
      ),
  );
}
