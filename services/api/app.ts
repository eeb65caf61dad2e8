/** Puts the groups of routes together. A new group is one file under `routes/`, named twice here. */
import type { RequestListener } from 'node:http';
import * as NodeHttpServer from '@effect/platform-node/NodeHttpServer';
import { MaxBytesError } from '@effect/platform-node/NodeStream';
import * as ByteSize from 'effect/ByteSize';
import * as Cause from 'effect/Cause';
import * as Effect from 'effect/Effect';
import * as HttpApiBuilder from 'effect/http-api/HttpApiBuilder';
import { HttpApiSchemaError } from 'effect/http-api/HttpApiError';
import { MaxBodySize } from 'effect/http/HttpIncomingMessage';
import * as HttpRouter from 'effect/http/HttpRouter';
import * as HttpServer from 'effect/http/HttpServer';
import { isHttpServerError } from 'effect/http/HttpServerError';
import * as HttpServerResponse from 'effect/http/HttpServerResponse';
import * as Layer from 'effect/Layer';
import type { Scope } from 'effect/Scope';
import { DocumentUnavailable } from '../../shared/bus/documents.ts';
import type { Member } from '../../shared/bus/member.ts';
import type { Control } from '../../shared/control/control.ts';
import { type Logger, messageOf } from '../../shared/telemetry/log.ts';
import { api } from './endpoint.ts';
import { documentAnnotations } from './openapi.ts';
import { bodyTooLarge, MAX_BODY_BYTES, Refusal, STATUS, unreadableBody } from './refusal.ts';
import * as actors from './routes/actors.ts';
import * as explanation from './routes/explanation.ts';
import * as announcements from './routes/announcements.ts';
import * as config from './routes/config.ts';
import * as erp from './routes/erp.ts';
import * as fib from './routes/fib.ts';
import * as idpr from './routes/idpr.ts';
import * as peerCommands from './routes/peer-commands.ts';
import * as peers from './routes/peers.ts';
import * as protocolViews from './routes/protocol-views.ts';
import * as rib from './routes/rib.ts';
import * as routes from './routes/routes.ts';
import * as sdrp from './routes/sdrp.ts';
import * as streams from './routes/streams.ts';
import * as telemetry from './routes/telemetry.ts';

const whole = api
  .add(peers.group, routes.group, explanation.group, streams.group, actors.group, rib.group, telemetry.group)
  .add(config.group, peerCommands.group, announcements.group, fib.group)
  .add(idpr.group)
  .add(sdrp.group)
  .add(erp.group)
  .add(protocolViews.group)
  .annotateMerge(documentAnnotations);

function refusalFor(error: unknown, log: Logger): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof DocumentUnavailable)
    return new Refusal('unavailable', `Not done: ${error.message}. Try again shortly.`);
  if (HttpApiSchemaError.is(error)) {
    const reason = error.cause.message.replace(/\s+/g, ' ').slice(0, 300);
    return new Refusal('badRequest', `Invalid ${error.kind.toLowerCase()}: ${reason}. See /openapi.json.`);
  }
  if (isHttpServerError(error) && error.reason._tag === 'RouteNotFound') {
    return new Refusal('notFound', 'There is no such path, or not with this method. See /openapi.json.');
  }
  if (isHttpServerError(error) && error.reason._tag === 'RequestParseError') {
    if (error.reason.cause instanceof MaxBytesError) return bodyTooLarge(error.reason.request.url);
    return unreadableBody();
  }
  log.error('a request failed', { reason: messageOf(error) });
  return new Refusal('internalError', "The request failed inside the API. The API's log says why.");
}

function responseTo(cause: Cause.Cause<unknown>, log: Logger): HttpServerResponse.HttpServerResponse {
  // A client that hangs up is no failure of ours.
  const error = Cause.hasInterruptsOnly(cause) ? unreadableBody() : Cause.squash(cause);
  const { message, status } = refusalFor(error, log);
  return HttpServerResponse.jsonUnsafe({ error: message }, { status });
}

export function routesListener(
  member: Member,
  control: Control,
  log: Logger,
): Effect.Effect<RequestListener, never, Scope> {
  return Effect.gen(function* () {
    const app = yield* HttpApiBuilder.layer(whole, { openapiPath: '/openapi.json' }).pipe(
      Layer.provide([
        peers.handlers(member),
        routes.handlers(member),
        explanation.handlers(member),
        streams.handlers(member, control.config.current.router),
        actors.handlers(member),
        rib.handlers(member),
        fib.handlers(member),
        announcements.handlers(member, control),
        idpr.handlers(member, control),
        sdrp.handlers(member, control),
        erp.handlers(member, control),
        protocolViews.handlers(member, control),
        telemetry.handlers(member),
        config.handlers(member, control, log),
        peerCommands.handlers(member, control),
      ]),
      Layer.provide(HttpServer.layerServices),
      HttpRouter.toHttpEffect,
    );
    const explained = app.pipe(
      // The router words this one refusal itself, as plain text.
      Effect.filterOrFail(
        ({ status }) => status !== STATUS.notJson,
        () => new Refusal('notJson', 'Send the body with "Content-Type: application/json".'),
      ),
      Effect.catchCause((cause) => Effect.succeed(responseTo(cause, log))),
    );
    return yield* NodeHttpServer.makeHandler(explained, { scope: yield* Effect.scope });
  }).pipe(Effect.provideService(MaxBodySize, ByteSize.bytes(MAX_BODY_BYTES)));
}
