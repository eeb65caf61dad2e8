/** A reload is one trace: each edge traces its own part, and the actor that published the revision joins them. */
import { createHash } from 'node:crypto';
import type { Stamp } from '../bus/edition.ts';
import type { Member } from '../bus/member.ts';
import type { Tracer } from '../telemetry/tracer.ts';
import type { Trace } from '../telemetry/views.ts';

/** Longer than an edge's part can last. */
const PATIENCE_MS = 200_000;
const TRACE_ID_DIGITS = 32;
const COUNTS = ['paths.received', 'paths.accepted', 'bytes.sent'];

/** Every actor finds the same id, without a word about it. */
export function reloadTraceId({ hash, writtenAt }: Stamp): string {
  return createHash('sha256').update(`${hash} ${writtenAt}`).digest('hex').slice(0, TRACE_ID_DIGITS);
}

function endOf({ startMs, durationMs }: Trace): number {
  return startMs + durationMs;
}

/** Returns the trace's id. */
export function traceReload(member: Member, tracer: Tracer, stamp: Stamp, startMs: number): string {
  const edges = member.roster.live('edge');
  const traceId = reloadTraceId(stamp);
  const trace = tracer.start('reload', { edges: edges.length }, startMs, traceId);
  const asked = edges.map(({ id }) => member.ask(id, 'reloadPart', traceId, PATIENCE_MS).catch(() => null));
  void Promise.all(asked).then((answers) => {
    const parts = answers.filter((part) => part !== null).sort((a, b) => endOf(a) - endOf(b));
    for (const { spans } of parts) {
      const { attributes } = spans[0]!;
      trace.adopt(spans.map((span) => ({ ...span, parentId: span.parentId ?? trace.spanId })));
      for (const key of COUNTS)
        trace.attributes[key] = Number(trace.attributes[key] ?? 0) + Number(attributes[key]);
      if (attributes['peer.slowest']) trace.attributes['peer.slowest'] = attributes['peer.slowest'];
    }
    const missing = parts.length < edges.length ? 'an edge stopped, or went on to a later reload' : null;
    trace.end(undefined, parts.find(({ error }) => error)?.error ?? missing);
  });
  return traceId;
}
