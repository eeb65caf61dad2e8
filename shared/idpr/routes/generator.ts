/** A route server's routes: generated (RFC 1479 §6.1), judged in both directions (§6.2), and cached (§6.3). */
import { virtualGatewayId } from '../../config/idpr-model.ts';
import type { Host } from '../host.ts';
import { type Route, USABLE } from '../rsqp/codec.ts';
import type { Hop } from './codec.ts';
import { type Domains, type Exit, Graph, seenFromBeyond } from './graph.ts';
import { leadingTo } from './outline.ts';
import { bestRoute, type Found, type Problem } from './search.ts';
import { denialOf, type Passage, passageOf } from './transit.ts';

/** Some tenths of a second. */
const MAX_STEPS = 3_000_000;
/** So many of the longest routes fit one response. */
const MAX_ROUTES = 16;
const MAX_CACHED = 4096;
/** rdb_rs. */
const CACHE_MS = 600_000;

export interface RatedRoute extends Route, Found {}

export interface Generated {
  readonly routes: readonly RatedRoute[];
  readonly cached: boolean;
  /** The search was given up. */
  readonly exhausted: boolean;
}

/** For each transit domain, a policy that serves the passage between the same gateways. Those of the route come first. */
function servingPolicies(
  { graph, origin }: Problem,
  hops: readonly Hop[],
  passage: Passage,
  backward: boolean,
): (number | undefined)[] {
  return hops.slice(0, -1).map(({ via, domain, component, policies }, n) => {
    const before = seenFromBeyond(hops[n - 1]?.domain ?? origin, via);
    const after = virtualGatewayId(hops[n + 1]!.domain, hops[n + 1]!.via);
    const [entry, exit] = backward ? [after, before] : [before, after];
    const serving = (graph.node(domain).crossings.get(entry) ?? [])
      .filter(
        (crossing) =>
          crossing.component === component && crossing.exits.some(({ gateway }) => gateway === exit),
      )
      .flatMap(({ policy }) => (denialOf(policy, passage) ? [] : [policy.id]));
    return policies.find((id) => serving.includes(id)) ?? serving[0];
  });
}

function withDirections(problem: Problem, found: Found): RatedRoute {
  const back = servingPolicies(problem, found.hops, passageOf(problem.wish, problem.seconds, true), true);
  if (back.includes(undefined)) return { ...found, flags: USABLE.forward };
  const hops = found.hops.map((hop, n) => ({
    ...hop,
    policies: [...new Set([...hop.policies, ...back.slice(n, n + 1)])] as number[],
  }));
  return { ...found, hops, flags: USABLE.forward | USABLE.backward };
}

/** The time of day may have changed what its policies allow. */
function stillHolds(problem: Problem, { hops, flags }: Route): boolean {
  const served = (backward: boolean): (number | undefined)[] =>
    servingPolicies(problem, hops, passageOf(problem.wish, problem.seconds, backward), backward);
  return (
    served(false).every((id, n) => id === hops[n]!.policies[0]) &&
    (!(flags & USABLE.backward) || served(true).every((id, n) => hops[n]!.policies.includes(id!)))
  );
}

/** Those that some neighbour leads to. A former component is remembered for a day, and a search for it would be long. */
function liveComponents({ graph, origin, exits, wish }: Problem): number[] {
  const known = [...graph.node(wish.proxy).unavailable.keys()];
  if (known.length === 1) return known;
  const arrivals = (from: number, ways: readonly Exit[]): number[] =>
    ways.flatMap((exit) => (exit.gateway >> 8 === wish.proxy ? graph.arrivals(from, exit) : []));
  const live = new Set(arrivals(origin, exits));
  for (const domain of leadingTo(graph.outline, wish.proxy))
    for (const crossing of new Set([...graph.node(domain).crossings.values()].flat()))
      for (const component of arrivals(domain, crossing.exits)) live.add(component);
  return known.filter((component) => live.has(component));
}

/** The best route, and then one to each other component of a split destination. */
export function generate(problem: Problem, count: number): Generated {
  const { wish, origin } = problem;
  const budget = { left: MAX_STEPS };
  const best = wish.proxy === origin || count === 0 ? undefined : bestRoute(problem, 0, budget);
  const others = best && count > 1 ? liveComponents(problem) : [];
  const routes = best ? [best] : [];
  for (const component of others.filter((one) => one !== 0 && one !== best!.hops.at(-1)!.component)) {
    const found =
      routes.length < Math.min(count, MAX_ROUTES) && budget.left > 0 && bestRoute(problem, component, budget);
    if (found) routes.push(found);
  }
  return {
    routes: routes.map((found) => withDirections(problem, found)),
    cached: false,
    exhausted: budget.left <= 0,
  };
}

function cacheKey({ origin, wish }: Problem): string {
  const { source, hostSet, userClass, destination, proxy, services, preferences } = wish;
  const { require, favor, avoid, exclude } = preferences;
  return JSON.stringify([
    origin,
    source,
    hostSet,
    userClass,
    destination,
    proxy,
    services,
    require,
    favor,
    avoid,
    exclude,
  ]);
}

interface Cached {
  readonly routes: readonly RatedRoute[];
  readonly domains: ReadonlySet<number>;
  readonly until: number;
}

export class RouteDatabase {
  readonly graph: Graph;
  readonly #host: Pick<Host, 'now' | 'event'>;
  /** The oldest first. */
  readonly #cache = new Map<string, Cached>();

  constructor(domains: Domains, host: Pick<Host, 'now' | 'event'>) {
    this.graph = new Graph(domains);
    this.#host = host;
  }

  /** What the domain says has changed. */
  invalidate(domain: number): void {
    this.graph.forget(domain);
    for (const [key, { domains }] of this.#cache) if (domains.has(domain)) this.#cache.delete(key);
  }

  /** From the cache if it may, and has one. It stores nothing. */
  find(problem: Problem, count: number, retrieve: boolean): Generated {
    const cached = retrieve ? this.#cache.get(cacheKey(problem)) : undefined;
    if (
      !cached ||
      cached.until <= this.#host.now() ||
      !cached.routes.every((route) => stillHolds(problem, route))
    )
      return generate(problem, count);
    return { routes: cached.routes.slice(0, count), cached: true, exhausted: false };
  }

  dispense(problem: Problem, count: number, retrieve: boolean): readonly RatedRoute[] {
    const { routes, cached } = this.find(problem, count, retrieve);
    if (cached) return routes;
    const now = this.#host.now();
    this.#cache.delete(cacheKey(problem));
    for (const [key, { until }] of this.#cache) {
      if (until > now && this.#cache.size < MAX_CACHED) break;
      if (until > now) this.#host.event('cache-full');
      this.#cache.delete(key);
    }
    const domains = new Set([
      problem.origin,
      ...routes.flatMap(({ hops }) => hops.map(({ domain }) => domain)),
    ]);
    if (routes.length > 0) this.#cache.set(cacheKey(problem), { routes, domains, until: now + CACHE_MS });
    return routes;
  }
}
