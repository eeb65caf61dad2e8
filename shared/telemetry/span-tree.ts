/** What a waterfall shows of a trace, in the terminal and on the page. */
import type { Span, Trace } from './views.ts';

export function formatMs(ms: number): string {
  return ms >= 1000 ? `${(ms / 1000).toFixed(2)} s` : `${ms.toFixed(ms < 10 ? 2 : 1)} ms`;
}

/** Depth first. A span whose parent was dropped hangs from the root. */
export function inTreeOrder({ spans }: Trace): [span: Span, depth: number][] {
  const root = spans[0]!;
  const ids = new Set(spans.map(({ spanId }) => spanId));
  const parentOf = ({ parentId }: Span): string | null =>
    parentId === null || ids.has(parentId) ? parentId : root.spanId;
  const visit = (span: Span, depth: number): [Span, number][] => [
    [span, depth],
    ...spans
      .filter((child) => child !== root && parentOf(child) === span.spanId)
      .flatMap((child) => visit(child, depth + 1)),
  ];
  return visit(root, 0);
}

export function spanDetails({ attributes, links }: Span): string {
  const pairs = Object.entries(attributes).map(([key, value]) => `${key}=${value}`);
  return [...pairs, ...(links.length > 0 ? [`links=${links.length}`] : [])].join(' ');
}
