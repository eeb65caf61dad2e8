/** Every request passes here first. Probes and refusals are answered without loading the routes. */
import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Member } from '../../shared/bus/member.ts';
import { type Logger, messageOf } from '../../shared/telemetry/log.ts';
import { PROMETHEUS_TYPE } from '../../shared/telemetry/metrics.ts';
import { type AccessRules, refusalOf } from './access.ts';
import { requireBus, requireListeningEdge, servingPartitions } from './cluster.ts';
import { pageFileFor, sendPageFile } from './page.ts';
import { Refusal, STATUS } from './refusal.ts';

interface Front {
  readonly member: Member;
  readonly rules: AccessRules;
  readonly log: Logger;
  readonly metrics: () => Promise<string>;
  readonly routes: () => Promise<RequestListener>;
}

function send(response: ServerResponse, status: number, body: object): void {
  if (status === STATUS.unauthorized) response.setHeader('www-authenticate', 'Bearer');
  // Closing spares us the body of a refused request.
  response.writeHead(status, { 'content-type': 'application/json', connection: 'close' });
  response.end(JSON.stringify(body));
}

/** Probes come with any Host and no token, and learn nothing about peers or routes. */
function isProbe({ method, url = '' }: IncomingMessage, path: string): boolean {
  return (method === 'GET' || method === 'HEAD') && url.split('?', 1)[0] === path;
}

async function serve(request: IncomingMessage, response: ServerResponse, front: Front): Promise<void> {
  if (isProbe(request, '/healthz')) return send(response, STATUS.ok, { status: 'ok' });
  if (isProbe(request, '/readyz')) {
    // Not the partitions: a rebuild would take the API out of service just when an operator needs it.
    requireBus(front.member);
    return send(response, STATUS.ok, { status: 'ok' });
  }
  if (isProbe(request, '/readyz/router')) {
    requireListeningEdge(front.member);
    servingPartitions(front.member);
    return send(response, STATUS.ok, { status: 'ok' });
  }
  const file = pageFileFor(request);
  // The page holds no data, and must load before it can ask for the token.
  const refusal = refusalOf(request, file ? { ...front.rules, protectReads: false } : front.rules);
  if (refusal) throw refusal;
  if (file) return sendPageFile(response, file);
  if (isProbe(request, '/metrics')) {
    const text = await front.metrics();
    return void response.writeHead(STATUS.ok, { 'content-type': PROMETHEUS_TYPE }).end(text);
  }
  (await front.routes())(request, response);
}

export function frontListener(front: Front): RequestListener {
  return (request, response) => {
    response.setHeader('cache-control', 'no-store').setHeader('x-content-type-options', 'nosniff');
    serve(request, response, front).catch((error: unknown) => {
      if (error instanceof Refusal) return send(response, error.status, { error: error.message });
      front.log.error('cannot load the routes', { reason: messageOf(error) });
      send(response, STATUS.internalError, { error: 'The API cannot load its routes. Its log says why.' });
    });
  };
}
