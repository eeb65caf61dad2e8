/** Values over time, with a dot for each, so that a lone one shows too. */
import { ticksTo } from '../../../shared/telemetry/ticks.ts';
import { html, svg } from '../dom.ts';

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [540, 170, 44, 26, 10, 24];
const TIME_LABELS = 4;

export interface Series {
  readonly name: string;
  /** One for each time. Null leaves a gap. */
  readonly values: readonly (number | null)[];
}

export function clockTime(time: string | number): string {
  return new Date(time).toLocaleTimeString('en-GB');
}

export function plot(
  times: readonly string[],
  series: readonly Series[],
  format: (value: number) => string,
): HTMLElement {
  const peakOf = ({ values }: Series): number => Math.max(0, ...values.map((value) => value ?? 0));
  const ticks = ticksTo(Math.max(...series.map(peakOf)));
  const last = Math.max(1, times.length - 1);
  const x = (n: number): number => LEFT + ((WIDTH - LEFT - RIGHT) * n) / last;
  const y = (value: number): number => HEIGHT - BOTTOM - ((HEIGHT - TOP - BOTTOM) * value) / ticks.at(-1)!;
  const grid = ticks.flatMap((tick) => [
    svg('path', { class: 'grid', d: `M${LEFT} ${y(tick)}H${WIDTH - RIGHT}` }),
    svg(
      'text',
      { x: LEFT - 8, y: y(tick) + 4, 'text-anchor': 'end' },
      tick.toLocaleString('en-US', { notation: 'compact' }),
    ),
  ]);
  const labels = Array.from({ length: times.length > 0 ? TIME_LABELS + 1 : 0 }, (_, part) => {
    const n = Math.round((part * (times.length - 1)) / TIME_LABELS);
    return svg('text', { x: x(n), y: HEIGHT - 6, 'text-anchor': 'middle' }, clockTime(times[n]!));
  });
  const lines = series.map(({ name, values }, index) => {
    const steps = values.map((value, n) =>
      value === null ? '' : `${typeof values[n - 1] === 'number' ? 'L' : 'M'}${x(n)} ${y(value)}`,
    );
    const dots = values.map((value, n) =>
      value
        ? svg(
            'circle',
            { cx: x(n), cy: y(value), r: 2 },
            svg('title', {}, `${clockTime(times[n]!)} ${name}: ${format(value)}`),
          )
        : null,
    );
    return svg('g', { class: `series-${index}` }, svg('path', { d: steps.join('') }), ...dots);
  });
  const captions = series.map((each, index) =>
    html('span', { class: `key series-${index}` }, `${each.name}, peak ${format(peakOf(each))}`),
  );
  return html(
    'figure',
    { class: 'plot' },
    svg('svg', { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, 'aria-hidden': 'true' }, ...grid, ...labels, ...lines),
    html('figcaption', {}, ...captions),
  );
}
