/** Plots as inline SVG, which needs no script. */
import { ticksTo } from '../../shared/telemetry/ticks.ts';
import { figure } from './summary.ts';

export interface Series {
  readonly name: string;
  readonly points: readonly (readonly [x: number, y: number])[];
}

export interface Mark {
  readonly name: string;
  readonly value: number;
}

/** Okabe and Ito's colours, which stay apart for colour-blind readers. Past them, lines are dashed. */
const COLOURS = ['#0072b2', '#e69f00', '#009e73', '#cc79a7', '#d55e00', '#56b4e9', '#888888'];
const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [520, 240, 48, 14, 20, 26];
const BAR = { row: 26, left: 120, right: 60 };
const LABEL_ROOM = 44;

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function compact(value: number): string {
  return value.toLocaleString('en-US', { notation: 'compact', maximumSignificantDigits: 3 });
}

function text(x: number, y: number, anchor: string, words: string): string {
  return `<text x="${x.toFixed(1)}" y="${y.toFixed(1)}" text-anchor="${anchor}">${escapeHtml(words)}</text>`;
}

function stroke(n: number): string {
  return `stroke="${COLOURS[n % COLOURS.length]}"${n < COLOURS.length ? '' : ' stroke-dasharray="5 3"'}`;
}

function frame(title: string, height: number, shapes: readonly string[], legend = ''): string {
  const svg = `<svg viewBox="0 0 ${WIDTH} ${height}" role="img" aria-label="${escapeHtml(title)}">`;
  return `<figure><figcaption>${escapeHtml(title)}</figcaption>${svg}${shapes.join('')}</svg>${legend}</figure>`;
}

function legendOf(series: readonly Series[]): string {
  const keys = series.map(
    ({ name }, n) =>
      `<span><svg viewBox="0 0 16 8"><path d="M0 4h16" ${stroke(n)}/></svg>${escapeHtml(name)}</span>`,
  );
  return series.length > 1 ? `<p class="legend">${keys.join(' ')}</p>` : '';
}

/** Lines over seconds, with a mark where each phase begins. */
export function linePlot(title: string, series: readonly Series[], marks: readonly Mark[]): string {
  const most = (axis: 0 | 1): number =>
    series.flatMap(({ points }) => points).reduce((max, point) => Math.max(max, point[axis]), 0);
  const [xTicks, yTicks] = [ticksTo(most(0)), ticksTo(most(1))];
  const x = (value: number): number => LEFT + ((WIDTH - LEFT - RIGHT) * value) / xTicks.at(-1)!;
  const y = (value: number): number => HEIGHT - BOTTOM - ((HEIGHT - TOP - BOTTOM) * value) / yTicks.at(-1)!;
  const shapes = [
    ...yTicks.map((tick) => `<path class="grid" d="M${LEFT} ${y(tick)}H${WIDTH - RIGHT}"/>`),
    ...yTicks.map((tick) => text(LEFT - 6, y(tick) + 4, 'end', compact(tick))),
    ...xTicks.map((tick) => text(x(tick), HEIGHT - 8, 'middle', `${compact(tick)} s`)),
    ...marks.map(({ name, value }, n) => {
      const room = x(marks[n + 1]?.value ?? Infinity) - x(value) > LABEL_ROOM;
      const line = `<path class="mark" d="M${x(value)} 4V${HEIGHT - BOTTOM}"><title>${escapeHtml(name)}</title></path>`;
      return line + (room ? text(x(value) + 3, 13, 'start', name) : '');
    }),
    ...series.map(({ name, points }, n) => {
      const path = points.map(([at, value]) => `${x(at).toFixed(1)},${y(value).toFixed(1)}`).join(' ');
      // A line through one point would draw nothing.
      const shape =
        points.length === 1 ? `"${path} ${path}" stroke-linecap="round" style="stroke-width:8"` : `"${path}"`;
      return `<polyline points=${shape} ${stroke(n)}><title>${escapeHtml(name)}</title></polyline>`;
    }),
  ];
  return frame(title, HEIGHT, shapes, legendOf(series));
}

export function barPlot(title: string, bars: readonly Mark[]): string {
  const most = Math.max(...bars.map(({ value }) => value)) || 1;
  const shapes = bars.map(({ name, value }, n) => {
    const [top, width] = [n * BAR.row, ((WIDTH - BAR.left - BAR.right) * value) / most];
    return (
      text(BAR.left - 8, top + 17, 'end', name) +
      `<rect x="${BAR.left}" y="${top + 4}" width="${width.toFixed(1)}" height="18" fill="${COLOURS[0]}"/>` +
      text(BAR.left + width + 6, top + 17, 'start', figure(value))
    );
  });
  return frame(title, bars.length * BAR.row, shapes);
}
