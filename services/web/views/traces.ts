import { formatMs, inTreeOrder, spanDetails } from '../../../shared/telemetry/span-tree.ts';
import type { Span, Trace, TraceList } from '../../../shared/telemetry/views.ts';
import { read } from '../api.ts';
import { type Child, fill, html, note, panel } from '../dom.ts';
import { linkTo, type View } from '../view.ts';
import { clockTime } from './plot.ts';

const LISTED = 50;
const KINDS = ['update', 'peer up', 'peer down', 'reload', 'partition recovery'];

function spanRow(span: Span, depth: number, trace: Trace): HTMLElement {
  // Another host's clock may put a span outside its root.
  const percent = (ms: number): number =>
    Math.max(0, Math.min(100, (100 * (ms - trace.startMs)) / (trace.durationMs || 1)));
  const bar = html('div', { class: `bar series-${span.role === 'edge' ? 0 : 1}` });
  bar.style.marginLeft = `${percent(span.startMs)}%`;
  bar.style.width = `${percent(span.startMs + span.durationMs) - percent(span.startMs)}%`;
  const name = html('td', {}, span.name);
  name.style.paddingLeft = `${depth}em`;
  return html(
    'tr',
    {},
    name,
    html('td', { class: 'quiet' }, span.actor),
    html('td', { class: 'number' }, formatMs(span.durationMs)),
    html('td', { class: 'lane' }, bar, html('small', { class: 'quiet' }, spanDetails(span))),
  );
}

function waterfall(trace: Trace | undefined): Child[] {
  if (!trace) return [note('There are no traces yet. A change of a route or of a session starts one.')];
  const rows = inTreeOrder(trace).map(([span, depth]) => spanRow(span, depth, trace));
  return [
    html('h2', {}, `${trace.name} at ${clockTime(trace.startMs)} took ${formatMs(trace.durationMs)}`),
    trace.error === null ? null : html('p', { class: 'bad' }, trace.error),
    html(
      'div',
      { class: 'scroller' },
      html('table', { class: 'spans', 'aria-label': 'Spans' }, html('tbody', {}, ...rows)),
    ),
    note(`Trace ${trace.traceId}`),
  ];
}

/** On a busy router, updates would push every other trace off the list. */
function kindChooser(name: string): HTMLElement {
  const options = KINDS.map((kind) => html('option', {}, kind));
  const select = html('select', { id: 'kind' }, html('option', { value: '' }, 'all'), ...options);
  select.value = name;
  select.addEventListener('change', () => (location.hash = linkTo('traces', { name: select.value })));
  return html('label', {}, 'Kind ', select);
}

export function traces(parameters: URLSearchParams): View {
  const name = parameters.get('name') ?? '';
  const list = html('div', { class: 'traces' });
  const detail = html('section', { class: 'panel' });
  let recent: readonly Trace[] = [];
  /** It stays on show after newer ones have pushed it off the list. */
  let chosen: Trace | undefined;
  const entry = (trace: Trace): HTMLElement => {
    const button = html(
      'button',
      {
        type: 'button',
        id: `trace-${trace.traceId}`,
        'aria-pressed': String(trace.traceId === chosen?.traceId),
      },
      html('span', { class: 'quiet' }, clockTime(trace.startMs)),
      html('span', { class: trace.error === null ? '' : 'bad' }, trace.name),
      html('span', { class: 'number' }, formatMs(trace.durationMs)),
    );
    button.addEventListener('click', () => draw(trace));
    return button;
  };
  const draw = (trace: Trace | undefined): void => {
    chosen = trace;
    fill(list, ...recent.map(entry));
    fill(detail, ...waterfall(trace));
  };
  return {
    element: html('div', { class: 'sidebar' }, panel('Recent traces', kindChooser(name), list), detail),
    async refresh() {
      const answer = await read<TraceList>('v1/traces', { limit: String(LISTED), ...(name && { name }) });
      recent = answer.traces;
      draw(recent.find(({ traceId }) => traceId === chosen?.traceId) ?? chosen ?? recent[0]);
      return answer.unreachable;
    },
  };
}
