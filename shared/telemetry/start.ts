/** Starts an actor's telemetry, and the address at which a process answers for itself. */
import { once } from 'node:events';
import type { RequestListener, Server } from 'node:http';
import type { Socket } from 'node:net';
import * as Effect from 'effect/Effect';
import type { Scope } from 'effect/Scope';
import { ActorError, type Launch } from '../actor/launch.ts';
import type { Member } from '../bus/member.ts';
import { formatEndpoint, type Endpoint } from '../net/address.ts';
import { messageOf, type Logger } from './log.ts';
import { PROMETHEUS_TYPE, prometheusText } from './metrics.ts';
import { settingsOf } from './settings.ts';
import { Telemetry } from './telemetry.ts';
import type { Tracer } from './tracer.ts';

const MAX_CONNECTIONS = 64;
const LIMITS = { headersTimeout: 10_000, requestTimeout: 10_000, connectionsCheckingInterval: 5000 };
const [OK, NOT_FOUND, UNAVAILABLE] = [200, 404, 503];

/** A process runs one actor. */
let ofProcess: Telemetry | undefined;

export function processTracer(): Tracer | undefined {
  return ofProcess?.tracer;
}

export function startTelemetry(
  { config }: Launch,
  member: Member,
  log: Logger,
): Effect.Effect<Telemetry, never, Scope> {
  const settings = settingsOf(config.telemetry, process.env);
  for (const reason of settings.problems) log.error('ignoring an OpenTelemetry setting', { reason });
  return Effect.acquireRelease(
    Effect.sync(() => (ofProcess = new Telemetry(member, settings, log))),
    (telemetry) => Effect.promise(() => telemetry.close()),
  );
}

function probeListener(telemetry: Telemetry): RequestListener {
  return ({ method, url = '' }, response) => {
    const path = method === 'GET' || method === 'HEAD' ? url.split('?', 1)[0] : undefined;
    const send = (status: number, body: object): void =>
      void response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    if (path === '/metrics') {
      response.writeHead(OK, { 'content-type': PROMETHEUS_TYPE }).end(prometheusText(telemetry.samples()));
    } else if (path === '/readyz' && !telemetry.ready) {
      send(UNAVAILABLE, { error: 'This actor is cut off from the others. Check that NATS is running.' });
    } else if (path === '/readyz' || path === '/healthz') send(OK, { status: 'ok' });
    else send(NOT_FOUND, { error: 'This address serves GET /metrics, /healthz and /readyz.' });
  };
}

/** Were the newest refused instead, anyone could fail a liveness probe with idle connections, and have the actor killed. */
function keepNewest(server: Server, count: number): void {
  const open = new Set<Socket>();
  server.on('connection', (socket) => {
    open.add(socket.once('close', () => open.delete(socket)));
    const [oldest] = open;
    if (open.size > count) open.delete(oldest!.destroy());
  });
}

/** For a process whose actor has started. */
export function serveProbes(endpoint: Endpoint): Effect.Effect<unknown, ActorError, Scope> {
  return Effect.acquireRelease(
    Effect.tryPromise({
      try: async () => {
        const { createServer } = await import('node:http');
        const server = createServer(LIMITS, probeListener(ofProcess!));
        keepNewest(server, MAX_CONNECTIONS);
        await once(server.listen(endpoint), 'listening');
        // A connection that cannot be accepted is the prober's to report.
        return server.on('error', () => {});
      },
      catch: (error) =>
        new ActorError(
          `Cannot serve probes on ${formatEndpoint(endpoint)} (${messageOf(error)}). ` +
            'Change telemetry.listen or --telemetry-listen.',
        ),
    }),
    (server) => Effect.sync(() => server.close().closeAllConnections()),
  );
}
