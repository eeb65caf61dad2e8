import type { ActorList, ActorStatus } from '../../../shared/api/answers.ts';
import { formatMs } from '../../../shared/telemetry/span-tree.ts';
import type { FeedList, FeedView, History, HistoryPoint } from '../../../shared/telemetry/views.ts';
import { read } from '../api.ts';
import { count, fill, html, panel } from '../dom.ts';
import type { View } from '../view.ts';
import { actorMap, lagText, memoryText } from './actor-map.ts';
import { plot } from './plot.ts';

const MIN_POINTS = 30;

function figures(actors: readonly ActorStatus[], feeds: readonly FeedView[]): HTMLElement {
  const serving = actors.filter(({ state }) => state === 'serving');
  const sum = (
    over: readonly ActorStatus[],
    key: 'sessions' | 'prefixes' | 'paths' | 'memoryBytes',
  ): number => over.reduce((total, actor) => total + (actor[key] ?? 0), 0);
  const tiles = Object.entries({
    Sessions: count(sum(actors, 'sessions')),
    Prefixes: count(sum(serving, 'prefixes')),
    Paths: count(sum(serving, 'paths')),
    'Longest lag': lagText(Math.max(0, ...feeds.map(({ lagSeconds }) => lagSeconds))),
    'Resident memory': memoryText(sum(actors, 'memoryBytes')),
  }).map(([name, value]) => html('div', { class: 'panel' }, html('dt', {}, name), html('dd', {}, value)));
  return html('dl', { class: 'figures' }, ...tiles);
}

function plots(history: readonly HistoryPoint[]): HTMLElement {
  // A young router's history would be a spike at the end of an empty plot.
  const first = history.findIndex(({ updatesPerSecond, convergence }) => updatesPerSecond > 0 || convergence);
  const points = history.slice(Math.max(0, Math.min(first - 1, history.length - MIN_POINTS)));
  const times = points.map(({ time }) => time);
  const convergence = [
    { name: 'median', values: points.map((point) => point.convergence?.p50Ms ?? null) },
    { name: '99th percentile', values: points.map((point) => point.convergence?.p99Ms ?? null) },
  ];
  const updates = [{ name: 'received', values: points.map(({ updatesPerSecond }) => updatesPerSecond) }];
  return html(
    'div',
    { class: 'halves' },
    panel('Convergence, in milliseconds', plot(times, convergence, formatMs)),
    panel(
      'UPDATE messages a second',
      plot(times, updates, (rate) => count(Number(rate.toPrecision(3)))),
    ),
  );
}

export function overview(): View {
  const element = html('div', { class: 'stack' });
  return {
    element,
    async refresh() {
      const [{ actors }, { feeds, unreachable }, history] = await Promise.all([
        read<ActorList>('v1/actors'),
        read<FeedList>('v1/feeds'),
        read<History>('v1/history'),
      ]);
      fill(
        element,
        figures(actors, feeds),
        panel('Actors and their feeds', actorMap(actors, feeds)),
        plots(history.points),
      );
      return [...unreachable, ...history.unreachable];
    },
  };
}
