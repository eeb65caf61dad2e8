/** Edges on the left, partitions on the right, and between them each feed, coloured by its lag. */
import type { ActorStatus } from '../../../shared/api/answers.ts';
import type { FeedView } from '../../../shared/telemetry/views.ts';
import { badge, count, counted, html, svg, type Tone } from '../dom.ts';

/** Lag is known only to within a second. */
const [SLOW_SECONDS, STUCK_SECONDS] = [1, 10];
/** The slowest so many are drawn. */
const MAX_LINES = 256;
const SIZE = 100;
/** The two directions of a link lie so far above and below the middle of a card, as a share of its height. */
const LANE = 0.08;

const TONES: Readonly<Record<string, Tone>> = {
  running: 'good',
  serving: 'good',
  spare: 'quiet',
  rebuilding: 'warn',
  starting: 'warn',
  deferring: 'warn',
};

function lagTone(seconds: number): Tone {
  return seconds >= STUCK_SECONDS ? 'bad' : seconds >= SLOW_SECONDS ? 'warn' : 'good';
}

export function lagText(seconds: number): string {
  return `${seconds.toFixed(1)} s`;
}

export function memoryText(bytes: number): string {
  return `${count(Math.round(bytes / 2 ** 20))} MiB`;
}

function card(actor: ActorStatus, feeds: readonly FeedView[]): HTMLElement {
  const { name, state, sessions, prefixes, memoryBytes, restarts, lastExit } = actor;
  const lags = feeds.filter(({ to }) => to === name).map(({ lagSeconds }) => lagSeconds);
  const lag = Math.max(0, ...lags);
  const facts = [
    sessions !== null && counted(sessions, 'session', 'sessions'),
    prefixes !== null && counted(prefixes, 'prefix', 'prefixes'),
    memoryBytes !== null && memoryText(memoryBytes),
    restarts && counted(restarts, 'restart', 'restarts'),
  ];
  return html(
    'li',
    {
      class: 'actor',
      title: `${actor.host}, process ${actor.pid ?? 'gone'}${lastExit ? `; last exit: ${lastExit}` : ''}`,
    },
    html(
      'div',
      {},
      html('strong', {}, name),
      lags.length > 0
        ? html('small', { class: lag < SLOW_SECONDS ? 'quiet' : lagTone(lag) }, `lag ${lagText(lag)}`)
        : null,
      badge(TONES[state] ?? 'bad', state),
    ),
    html('small', { class: 'quiet' }, facts.filter(Boolean).join(' · ')),
  );
}

function wires(
  edges: readonly ActorStatus[],
  ribs: readonly ActorStatus[],
  feeds: readonly FeedView[],
): SVGElement {
  const rows = Math.max(edges.length, ribs.length);
  const line = ({ from, to, lagSeconds, backlogPrefixes }: FeedView): SVGElement | null => {
    const lane = edges.some(({ name }) => name === from) ? -LANE : LANE;
    const [left, right] = [edges, ribs].map((column) => {
      const row = column.findIndex(({ name }) => name === from || name === to);
      return row < 0 ? undefined : (SIZE * (row + lane + (1 + rows - column.length) / 2)) / rows;
    });
    if (left === undefined || right === undefined) return null;
    return svg(
      'path',
      {
        class: lagTone(lagSeconds),
        d: `M0 ${left}C${SIZE / 2} ${left} ${SIZE / 2} ${right} ${SIZE} ${right}`,
      },
      svg(
        'title',
        {},
        `${from} to ${to}: lag ${lagText(lagSeconds)}, ${count(backlogPrefixes)} prefixes waiting`,
      ),
    );
  };
  const slowestLast = feeds.toSorted((a, b) => a.lagSeconds - b.lagSeconds).slice(-MAX_LINES);
  return svg(
    'svg',
    { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: 'none', 'aria-hidden': 'true' },
    ...slowestLast.map(line),
  );
}

export function actorMap(actors: readonly ActorStatus[], feeds: readonly FeedView[]): HTMLElement {
  const edges = actors.filter(({ role }) => role === 'edge');
  const ribs = actors.filter(({ role }) => role === 'rib');
  const others = actors.filter(({ role }) => role !== 'edge' && role !== 'rib');
  const list = (label: string, members: readonly ActorStatus[], kind: string): HTMLElement =>
    html('ul', { class: kind, 'aria-label': label }, ...members.map((actor) => card(actor, feeds)));
  return html(
    'div',
    {},
    html(
      'div',
      { class: 'map' },
      list('Edges', edges, 'column'),
      html('div', { class: 'wires' }, wires(edges, ribs, feeds)),
      list('Partitions', ribs, 'column'),
    ),
    list('Other actors', others, 'others'),
  );
}
