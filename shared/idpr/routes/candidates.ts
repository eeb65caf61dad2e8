/** The shortest routes that the virtual gateways alone would allow, and why each is not the one that was chosen. */
import type { Quality, TransitPolicy, VirtualGatewayId } from '../../config/idpr-model.ts';
import { gatewayName } from '../plan.ts';
import { optimized } from './codec.ts';
import { type Graph, seenFromBeyond } from './graph.ts';
import { Heap } from '../../net/heap.ts';
import type { Found, Problem } from './search.ts';
import { type Denial, denialBetween, NO_TRANSIT, passageOf, type Qualities, Terms } from './transit.ts';

const MAX_STEPS = 50_000;
const MAX_MIXES = 256;

const DENIALS: Readonly<Record<Denial, string>> = {
  'gateway-access': 'does not join these virtual gateways',
  'source-destination': 'does not serve this source and destination',
  'user-class': 'does not serve this user class',
  'time-of-day': 'does not apply at this time',
};
const QUALITY_WORDS: Readonly<Record<Quality, string>> = {
  delay: 'delay',
  delayVariation: 'delay variation',
  bandwidth: 'bandwidth',
  cost: 'cost',
};

/** The exit from each domain in turn. */
export type Candidate = readonly VirtualGatewayId[];

function adjacencyOf(graph: Graph): Map<number, Set<VirtualGatewayId>> {
  const adjacency = new Map<number, Set<VirtualGatewayId>>();
  const add = (domain: number, gateway: VirtualGatewayId): unknown =>
    adjacency.get(domain)?.add(gateway) ?? adjacency.set(domain, new Set([gateway]));
  for (const domain of graph.domains.keys()) {
    for (const gateway of graph.virtualGateways(domain)) {
      add(domain, gateway);
      add(gateway >> 8, seenFromBeyond(domain, gateway));
    }
  }
  return adjacency;
}

export function shortestCandidates({ graph, origin, wish }: Problem, count: number): Candidate[] {
  const adjacency = adjacencyOf(graph);
  const distances = new Map([[wish.proxy, 0]]);
  for (const [domain, distance] of distances)
    for (const gateway of adjacency.get(domain) ?? [])
      if (!distances.has(gateway >> 8)) distances.set(gateway >> 8, distance + 1);
  const endOf = (route: Candidate): number => (route.length > 0 ? route.at(-1)! >> 8 : origin);
  const estimate = (route: Candidate): number => route.length + distances.get(endOf(route))!;
  const heap = new Heap<Candidate>(
    (one, other) => estimate(one) - estimate(other) || other.length - one.length,
  );
  const candidates: Candidate[] = [];
  let route: Candidate | undefined = distances.has(origin) ? [] : undefined;
  for (let steps = 0; route && candidates.length < count && steps < MAX_STEPS; route = heap.pop()) {
    if (endOf(route) === wish.proxy) candidates.push(route);
    else {
      const passed = new Set([origin, ...route.map((gateway) => gateway >> 8)]);
      for (const gateway of adjacency.get(endOf(route))!)
        if (++steps && !passed.has(gateway >> 8)) heap.push([...route, gateway]);
    }
  }
  return candidates;
}

/** The policies that would carry the traffic through a domain, or why none would. */
function transitOf(
  problem: Problem,
  domain: number,
  entry: VirtualGatewayId,
  exit: VirtualGatewayId,
): TransitPolicy[] | string {
  const { graph, wish, seconds } = problem;
  const policies = graph.domains.get(domain)?.configuration?.content.policies;
  if (!policies?.length) return `${domain} ${policies ? 'has no transit policy' : 'has not been heard from'}`;
  const denials = policies.map((policy) => denialBetween(policy, entry, exit, passageOf(wish, seconds)));
  if (denials.every(Boolean))
    return policies
      .map(({ id }, n) => `transit policy ${id} of ${domain} ${DENIALS[denials[n]!]}`)
      .join('; ');
  const crossings = (graph.node(domain).crossings.get(entry) ?? []).filter(({ exits }) =>
    exits.some((one) => one.gateway === exit),
  );
  const serving = policies.filter(
    (policy, n) => !denials[n] && crossings.some((one) => one.policy.id === policy.id),
  );
  return serving.length > 0
    ? serving
    : `${domain} cannot now get from ${gatewayName(entry)} to ${gatewayName(exit)}`;
}

function lossOf(
  { wish }: Problem,
  domains: readonly number[],
  mixes: readonly Qualities[],
  chosen: Found | undefined,
): string {
  const { avoid, favor } = wish.preferences;
  const avoided = domains.slice(0, -1).filter((domain) => avoid.includes(domain));
  if (!chosen) return 'the search found no way through the components of these domains';
  if (avoided.length > chosen.avoided) return `the source policy avoids ${avoided.join(', ')}`;
  const favored = chosen.hops.find(({ domain }) => favor.includes(domain));
  if (favored && !domains.some((domain) => favor.includes(domain)))
    return `the source policy favours ${favored.domain}`;
  for (const quality of optimized(wish.services)) {
    const sign = quality === 'bandwidth' ? -1 : 1;
    if (mixes.every((mix) => sign * mix[quality] > sign * chosen.qualities[quality]))
      return `its ${QUALITY_WORDS[quality]} is worse`;
  }
  return domains.length > chosen.hops.length ? 'it is longer' : 'it is no better';
}

/** `permitted` if it breaks no policy, and only lost. */
export function judge(
  problem: Problem,
  candidate: Candidate,
  chosen: Found | undefined,
): { permitted: boolean; reason: string } {
  const { graph, origin, exits, wish } = problem;
  const ruledOut = (reason: string): ReturnType<typeof judge> => ({ permitted: false, reason });
  const domains = candidate.map((gateway) => gateway >> 8);
  const terms = new Terms(wish.services);
  let mixes = [NO_TRANSIT];
  const excluded = [origin, ...domains].find((domain) => wish.preferences.exclude.includes(domain));
  if (excluded) return ruledOut(`the source policy excludes ${excluded}`);
  const first = exits.find(({ gateway }) => gateway === candidate[0]);
  if (!first || graph.arrivals(origin, first).length === 0)
    return ruledOut(`virtual gateway ${gatewayName(candidate[0]!)} of ${origin} is down`);
  for (const [n, domain] of domains.slice(0, -1).entries()) {
    const policies = transitOf(
      problem,
      domain,
      seenFromBeyond(domains[n - 1] ?? origin, candidate[n]!),
      candidate[n + 1]!,
    );
    if (typeof policies === 'string') return ruledOut(policies);
    const extended = mixes.flatMap((mix) => policies.map((policy) => terms.extended(mix, policy)));
    mixes = extended.filter((mix) => !terms.broken(mix)).slice(0, MAX_MIXES);
    if (mixes.length === 0)
      return ruledOut(
        `it breaks the source policy's limit on ${QUALITY_WORDS[terms.broken(extended[0]!)!]} in ${domain}`,
      );
  }
  const missing = wish.preferences.require.filter((domain) => domain !== origin && !domains.includes(domain));
  if (missing.length > 0) return ruledOut(`the source policy requires ${missing.join(', ')}`);
  return { permitted: chosen !== undefined, reason: lossOf(problem, domains, mixes, chosen) };
}
