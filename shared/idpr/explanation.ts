/** The answer to `idpr route`: the route that a route server would give, and what becomes of the other short ones. */
import type { RouteAnswer, RouteQuestion } from '../api/idpr.ts';
import { type IdprConfig, type SourcePolicy, virtualGatewayId } from '../config/idpr-model.ts';
import { holds, prefixesOf } from '../fib/source-routing/traffic.ts';
import { parseAddress } from '../net/address.ts';
import { Classifier, type Location } from './data/classifier.ts';
import { plainWish, wishOf } from './pcp/wishes.ts';
import { gatewayName } from './plan.ts';
import type { RouteServer } from './route-server.ts';
import { type Candidate, judge, shortestCandidates } from './routes/candidates.ts';
import type { RatedRoute } from './routes/generator.ts';
import { UNKNOWN_DELAY } from './routes/transit.ts';
import { USABLE } from './rsqp/codec.ts';

const CANDIDATES = 10;
const MAX_DOMAIN = 0xffff;

/** Or why it names nothing. */
function locationOf(text: string, config: IdprConfig): Location | string {
  const address = parseAddress(text);
  if (address)
    return (
      new Classifier(config).locate(address) ?? `No domain holds ${text}. Add its prefix to idpr.domains.`
    );
  const domain = Number(/^(?:AS)?(\d+)$/i.exec(text)?.[1]);
  if (!(domain >= 1 && domain <= MAX_DOMAIN))
    return `Name each end by an address, or by a domain from 1 to ${MAX_DOMAIN}.`;
  return { domain, hostSet: 0, proxy: config.domains.find(({ id }) => id === domain)?.proxy ?? domain };
}

/** The first that all traffic between the two would fit, whatever its protocol. A domain must fit as a whole. */
function usualPolicy(
  { sourcePolicies, domains }: IdprConfig,
  { from, to }: RouteQuestion,
  ends: readonly Location[],
): SourcePolicy | undefined {
  const fits = (prefixes: readonly string[], text: string, { domain }: Location): boolean => {
    const own = prefixesOf(
      domains.find(({ id }) => id === domain)?.prefixes.map(({ prefix }) => prefix) ?? [],
    );
    const addresses = parseAddress(text) ? [parseAddress(text)!] : own.map(({ address }) => address);
    return (
      prefixes.length === 0 ||
      (addresses.length > 0 && addresses.every((address) => holds(prefixesOf(prefixes), address)))
    );
  };
  return sourcePolicies.find(
    (policy) =>
      [policy.protocol, policy.dscp, policy.sourcePort, policy.port].every(({ length }) => length === 0) &&
      fits(policy.from, from, ends[0]!) &&
      fits(policy.to, to, ends[1]!),
  );
}

function candidateOf({ hops }: RatedRoute): Candidate {
  return hops.map(({ domain, via }) => virtualGatewayId(domain, via));
}

function viewOf(
  { hops, flags, qualities }: RatedRoute,
  cached: boolean,
  policy: SourcePolicy | undefined,
): RouteAnswer['route'] {
  const { delay, delayVariation, bandwidth, cost } = qualities;
  return {
    hops: hops.map(({ domain, via, component, policies }) => ({
      domain,
      virtualGateway: via,
      component,
      transitPolicies: policies,
    })),
    bidirectional: (flags & USABLE.backward) !== 0 && (policy?.bidirectional ?? true),
    cached,
    delayMs: delay < UNKNOWN_DELAY ? delay : null,
    delayVariationMs: delayVariation < UNKNOWN_DELAY ? delayVariation : null,
    bandwidth: bandwidth > 0 && bandwidth < Infinity ? bandwidth : null,
    costCents: cost / 1000,
  };
}

/** Text in place of an answer says what is wrong with the question. */
export function explainRoute(server: RouteServer, question: RouteQuestion): RouteAnswer | string {
  const { config } = server.plan;
  const [source, destination] = [locationOf(question.from, config), locationOf(question.to, config)];
  if (typeof source === 'string') return source;
  if (typeof destination === 'string') return destination;
  if (source.proxy === destination.proxy)
    return `Both ends are served by domain ${source.proxy}, so they need no route.`;
  const usual =
    source.proxy === config.domain ? usualPolicy(config, question, [source, destination]) : undefined;
  const policy =
    question.policy === undefined
      ? usual
      : config.sourcePolicies.find(({ name }) => name === question.policy);
  if (question.policy !== undefined && !policy)
    return `There is no such source policy. The configuration has: ${config.sourcePolicies.map(({ name }) => name).join(', ') || 'none'}.`;
  const problem = server.problem(
    policy ? wishOf(policy, source, destination) : plainWish(source, destination),
    source.proxy,
  );
  const {
    routes: [chosen],
    cached,
    exhausted,
  } = server.routes.find(problem, 1, true);
  const best = cached ? server.routes.find(problem, 1, false).routes[0] : chosen;
  const taken = chosen && candidateOf(chosen);
  const others = shortestCandidates(problem, CANDIDATES).filter(
    (candidate) => candidate.join() !== taken?.join(),
  );
  const judged = others.map((candidate) => {
    const { permitted, reason } = judge(problem, candidate, best);
    const newer = best !== undefined && candidate.join() === candidateOf(best).join();
    return {
      virtualGateways: candidate.map(gatewayName),
      status: permitted ? 'permitted' : 'ruled-out',
      reason: newer ? 'it will be chosen once the cached route has expired' : reason,
    } as const;
  });
  const own = taken
    ? [{ virtualGateways: taken.map(gatewayName), status: 'chosen', reason: null } as const]
    : [];
  return {
    from: source.proxy,
    to: destination.proxy,
    sourcePolicy: policy?.name ?? null,
    route: chosen ? viewOf(chosen, cached, policy) : null,
    exhausted,
    candidates: [...own, ...judged].sort(
      (one, other) => one.virtualGateways.length - other.virtualGateways.length,
    ),
  };
}
