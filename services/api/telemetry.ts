/** Feeds, history and traces, gathered from the small rings that the actors keep. */
import type { Member } from '../../shared/bus/member.ts';
import type { Presence } from '../../shared/bus/roster.ts';
import { formatPrefix } from '../../shared/net/address.ts';
import { historyPoints, STEP_SECONDS } from '../../shared/telemetry/history.ts';
import { newestFirst } from '../../shared/telemetry/telemetry.ts';
import type {
  FeedList,
  History,
  Trace,
  TraceList,
  TraceQuery,
  WatchAnswer,
} from '../../shared/telemetry/views.ts';
import { ask, askAll, knownEdges, requireBus } from './cluster.ts';
import { Refusal } from './refusal.ts';
import { targetOf } from './route-list.ts';

function inRoles(member: Member, ...roles: readonly string[]): Presence[] {
  requireBus(member);
  return member.roster.known().filter(({ role }) => roles.includes(role));
}

function names(actors: readonly Presence[]): string[] {
  return actors.map(({ name }) => name);
}

export async function listFeeds(member: Member): Promise<FeedList> {
  const { answers, silent } = await askAll(member, inRoles(member, 'edge', 'rib'), 'feeds', null);
  return { feeds: answers.flat(), unreachable: names(silent) };
}

export async function readHistory(member: Member): Promise<History> {
  // The edges add a second's counts just after its end.
  const nowMs = Date.now() - 200;
  const { answers, silent } = await askAll(member, inRoles(member, 'edge'), 'history', null);
  return {
    stepSeconds: STEP_SECONDS,
    points: historyPoints(answers.flat(), nowMs),
    unreachable: names(silent),
  };
}

export async function listTraces(member: Member, query: TraceQuery): Promise<TraceList> {
  requireBus(member);
  const { answers, silent } = await askAll(member, member.roster.known(), 'traces', query);
  return { traces: newestFirst(answers.flat()).slice(0, query.limit), unreachable: names(silent) };
}

export async function findTrace(member: Member, traceId: string): Promise<Trace> {
  const [trace] = (await listTraces(member, { traceId: traceId.toLowerCase(), limit: 1 })).traces;
  if (trace) return trace;
  throw new Refusal(
    'notFound',
    'No actor holds that trace: it has not ended yet, or newer ones have replaced it.',
  );
}

export async function watchPrefix(member: Member, id: string, text: string): Promise<WatchAnswer> {
  const prefix = formatPrefix(targetOf({ prefix: text }));
  const traces = await Promise.all(
    knownEdges(member).map((edge) => ask(member, edge, 'tracePrefix', { id, prefix })),
  );
  return { trace: newestFirst(traces.filter((trace) => trace !== null)).at(-1) ?? null };
}
