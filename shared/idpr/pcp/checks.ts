/** Whether a path may pass this entity (RFC 1479 §7.4.2), and whom it may go on to (§7.4, §7.4.3). */
import { type IdprConfig, virtualGatewayId, type VirtualGatewayId } from '../../config/idpr-model.ts';
import { sameEntity } from '../cmtp/codec.ts';
import type { Correspondent, Neighbor, Plan } from '../plan.ts';
import { denialBetween, passageOf } from '../routes/transit.ts';
import type { Connections } from '../vgp/connections.ts';
import type { Connectivity } from '../vgp/connectivity.ts';
import { DIRECTION, type Reason, type Setup } from './codec.ts';

/** This domain's part of a route. The first domain has no entry, and the last no exit. */
export interface Section {
  readonly entry: VirtualGatewayId | null;
  readonly exit: VirtualGatewayId | null;
  /** Of the next domain. */
  readonly component: number;
  readonly policies: readonly number[];
}

export function sectionOf({ id, hops }: Setup, domain: number): Section | undefined {
  const n = hops.findIndex((hop) => hop.domain === domain);
  if (n < 0 && domain !== id.originator.domain) return undefined;
  const [own, next] = [hops[n], hops[n + 1]];
  return {
    entry: own ? virtualGatewayId(hops[n - 1]?.domain ?? id.originator.domain, own.via) : null,
    exit: next ? virtualGatewayId(next.domain, next.via) : null,
    component: next?.component ?? 0,
    policies: own?.policies ?? [],
  };
}

/** As far as this domain knows, the ends of the path act for its source and destination. Else any could attract their answers. */
function isProxied({ domains }: IdprConfig, { id, source, destination, hops }: Setup): boolean {
  const actsFor = (proxy: number, domain: number): boolean =>
    proxy === domain || (domains.find((known) => known.id === domain)?.proxy ?? proxy) === proxy;
  return actsFor(id.originator.domain, source) && actsFor(hops.at(-1)!.domain, destination);
}

/** Each direction that is enabled needs one of the listed policies. A SETUP that enables neither still goes forward. */
export function inconsistencyOf(
  { config, members }: Plan,
  setup: Setup,
  section: Section,
  seconds: number,
): Reason | undefined {
  const { entry, exit } = section;
  const policies = section.policies.map((id) => config.transitPolicies.find((policy) => policy.id === id));
  if (policies.includes(undefined))
    return { name: 'unknown-policy', policy: section.policies[policies.indexOf(undefined)]! };
  const gateway = [entry, exit].find((id) => id !== null && !members.has(id));
  if (typeof gateway === 'number') return { name: 'unknown-gateway', gateway };
  if (!isProxied(config, setup)) return { name: 'source-destination', policy: section.policies[0] ?? 0 };
  if (entry === null || exit === null) return undefined;
  for (const backward of [false, true]) {
    if (!((setup.id.directions || DIRECTION.forward) & (backward ? DIRECTION.backward : DIRECTION.forward)))
      continue;
    const passage = passageOf(setup, seconds, backward);
    const denials = policies.map((policy) =>
      denialBetween(policy!, backward ? exit : entry, backward ? entry : exit, passage),
    );
    if (denials.every(Boolean))
      return { name: denials[0] ?? 'gateway-access', policy: section.policies[0] ?? 0 };
  }
  return undefined;
}

/** Whether that neighbour can be the one before this entity. */
export function precedes(
  from: Correspondent,
  plan: Plan,
  setup: Setup,
  { entry, exit }: Section,
): from is Neighbor {
  if (from.kind === 'adjacent') return (from as Neighbor).virtualGateway === entry;
  if (from.kind === 'server') return entry === null && sameEntity(from, setup.id.originator);
  const isMember = exit !== null && plan.members.get(exit)?.includes(plan.self.entity);
  return from.kind === 'gateway' && (exit === null ? setup.target === plan.self.entity : isMember === true);
}

export interface Surroundings {
  readonly plan: Plan;
  readonly connections: Connections;
  /** A route server has none: it leaves it to the gateways to refuse. */
  readonly picture: Connectivity | undefined;
}

export interface Choices {
  /** The directly connected ones, and then those inside the domain. */
  readonly tiers: readonly (readonly Neighbor[])[];
  /** Why not, when they have all been tried. */
  readonly reason: Reason;
}

/** `component` is 0 for any. Without `inside`, only direct connections count, so that a path cannot circle a domain. */
export function choicesOf(
  { plan, connections, picture }: Surroundings,
  target: number,
  section: Section,
  inside: boolean,
): Choices {
  const { exit: gateway, component } = section;
  const gateways = connections.reachable('gateway');
  if (gateway === null) {
    const targets = [...gateways, ...connections.reachable('server')].filter(
      ({ entity }) => entity === target,
    );
    return { tiers: [targets], reason: { name: 'target-unreachable' } };
  }
  const members = gateways.filter(({ entity }) => plan.members.get(gateway)?.includes(entity));
  const unreachable = { name: 'gateway-unreachable', gateway, policy: section.policies[0] ?? 0 } as const;
  if (!picture) return { tiers: [members], reason: unreachable };
  const leads = (components: readonly number[]): boolean =>
    components.some((one) => component === 0 || one === component);
  const direct = picture.adjacent(gateway).flatMap((one) => (leads([one.component]) ? [one.neighbor] : []));
  const tiers = [
    direct,
    inside ? members.filter(({ entity }) => leads(picture.componentsVia(gateway, entity))) : [],
  ];
  const components = picture.components(gateway);
  if (picture.operational(gateway).length === 0) return { tiers, reason: unreachable };
  if (components.length === 0 || leads(components))
    return { tiers, reason: { name: 'gateway-down', gateway } };
  return { tiers, reason: { name: 'component-unreachable', domain: gateway >> 8, component } };
}
