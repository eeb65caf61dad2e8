/** A trace as a tree of bars. */
import { printable } from '../../shared/telemetry/printable.ts';
import { formatMs, inTreeOrder, spanDetails } from '../../shared/telemetry/span-tree.ts';
import type { Span, Trace } from '../../shared/telemetry/views.ts';

const BAR_COLUMNS = 32;

/** Every span gets at least one column, inside the root's, whatever another host's clock says. */
function bar({ startMs, durationMs }: Span, trace: Trace): string {
  const column = (ms: number): number =>
    Math.round((BAR_COLUMNS * (ms - trace.startMs)) / (trace.durationMs || 1));
  const from = Math.min(BAR_COLUMNS - 1, Math.max(0, column(startMs)));
  const to = Math.min(BAR_COLUMNS, Math.max(from + 1, column(startMs + durationMs)));
  return ' '.repeat(from) + '█'.repeat(to - from);
}

export function waterfall(trace: Trace): string {
  const rows = inTreeOrder(trace).map(([span, depth]) =>
    [
      ' '.repeat(depth) + span.name,
      span.actor,
      formatMs(span.durationMs),
      bar(span, trace),
      spanDetails(span),
    ].map(printable),
  );
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]!.length));
  const lines = rows.map(([name, actor, time, drawn, rest]) =>
    `${name!.padEnd(width(0))}  ${actor!.padEnd(width(1))}  ${time!.padStart(width(2))}  ${drawn!.padEnd(BAR_COLUMNS)}  ${rest}`.trimEnd(),
  );
  const time = formatMs(trace.durationMs);
  const outcome = trace.error === null ? `converged in ${time}` : `gave up after ${time}: ${trace.error}`;
  return `${printable(`Trace ${trace.traceId}: ${outcome}`)}\n${lines.join('\n')}\n`;
}
