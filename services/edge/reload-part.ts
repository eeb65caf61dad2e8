import type { RunningConfig } from '../../shared/control/running-config.ts';
import { reloadTraceId } from '../../shared/control/reload-trace.ts';
import { Tracer } from '../../shared/telemetry/tracer.ts';
import type { Trace } from '../../shared/telemetry/views.ts';
import type { Edge } from './edge.ts';

function tracePart({ routes }: Edge, { place, sampling }: Tracer, traceId: string): Promise<Trace> {
  // A tracer of its own, since a part is neither kept nor exported here.
  const tracer = new Tracer(place, sampling);
  const trace = tracer.start('reconfigure', {}, undefined, traceId);
  const sentBefore = routes.sentBytes;
  const total = (count: 'paths' | 'accepted'): number =>
    routes.inbound.all.reduce((sum, { source }) => sum + source[count], 0);
  routes.convergence!.followTrace(trace, {
    step: 'import again',
    finished: () => routes.inbound.all.every((rib) => !rib.sweeping),
    counts: () => ({ 'paths.received': total('paths'), 'paths.accepted': total('accepted') }),
  });
  return new Promise((resolve) => {
    tracer.sink = (part) => {
      trace.attributes['bytes.sent'] = routes.sentBytes - sentBefore;
      resolve(part);
    };
  });
}

/** To be called before the edge follows the configuration, so that applying it is part of the time. */
export function traceReloads(edge: Edge, tracer: Tracer, config: RunningConfig): void {
  let latest: { traceId: string; part: Promise<Trace> } | undefined;
  config.onChange(() => {
    const traceId = reloadTraceId(config.document.stamp);
    if (tracer.enabled) latest = { traceId, part: tracePart(edge, tracer, traceId) };
  });
  edge.member.answer('reloadPart', (traceId) => (latest?.traceId === traceId ? latest.part : null));
}
