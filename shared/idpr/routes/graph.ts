/** The routing information database as a graph. Each domain is compiled when it is first needed. */
import {
  ACCESS,
  type TransitPolicy,
  virtualGatewayId,
  type VirtualGatewayId,
} from '../../config/idpr-model.ts';
import type { Dynamic, Member, PolicySet } from '../flooding/codec.ts';
import { compareRecency, type DomainInformation } from '../flooding/database.ts';
import { type Outline, outlineOf, type Sketch } from './outline.ts';

/** No components means any. */
export type Exit = Pick<Member, 'gateway' | 'components'>;

/** A way through one component under one policy: from any of some entries to any of the exits. */
export interface Crossing {
  readonly domain: number;
  readonly component: number;
  readonly policy: TransitPolicy;
  readonly exits: readonly Exit[];
}

export interface DomainNode extends Sketch {
  /** By entry. */
  readonly crossings: ReadonlyMap<VirtualGatewayId, readonly Crossing[]>;
  /** What each component says is unavailable. Without a DYNAMIC message there is one component, 0. */
  readonly unavailable: ReadonlyMap<number, readonly VirtualGatewayId[]>;
}

export type Domains = ReadonlyMap<number, DomainInformation>;

/** Configured groups times current ones could be millions. What a domain says beyond this is ignored. */
const MAX_MEMBERS = 1 << 18;
const NO_INFORMATION: DomainInformation = { configuration: undefined, dynamics: new Map() };

/** The same virtual gateway, as the domain behind it knows it. */
export function seenFromBeyond(domain: number, gateway: VirtualGatewayId): VirtualGatewayId {
  return virtualGatewayId(domain, gateway & 0xff);
}

function groupsByPolicy({ sets }: Dynamic): Map<number, PolicySet['groups'][]> {
  const byPolicy = new Map<number, PolicySet['groups'][]>();
  for (const { policies, groups } of sets) for (const id of new Set(policies)) append(byPolicy, id, groups);
  return byPolicy;
}

function append<Item>(lists: Map<number, Item[]>, key: number, item: Item): void {
  if (!lists.get(key)?.push(item)) lists.set(key, [item]);
}

/** With every key, in one order. Objects of one shape are several times quicker to read. */
function uniform(policy: TransitPolicy): TransitPolicy {
  const { id, groups, parties, times, userClasses, delay, delayVariation, bandwidth } = policy;
  const { chargePerByte, chargePerMessage, chargePerSecond } = policy;
  return {
    id,
    groups,
    parties,
    times,
    userClasses,
    delay,
    delayVariation,
    bandwidth,
    chargePerByte,
    chargePerMessage,
    chargePerSecond,
  };
}

/** Each group of each policy, as far as it now holds. A DYNAMIC message can only narrow what is configured. */
function* currentGroups({
  configuration,
  dynamics,
}: DomainInformation): Generator<[component: number, TransitPolicy, readonly Member[]]> {
  const said = [...dynamics].map(([component, { content }]) => [component, groupsByPolicy(content)] as const);
  for (const policy of configuration?.content.policies.map(uniform) ?? []) {
    for (const group of policy.groups) {
      if (said.length === 0) yield [0, policy, group.map((access) => ({ ...access, components: [] }))];
      const allowed = new Map<VirtualGatewayId, number>();
      for (const { gateway, flags } of group) allowed.set(gateway, flags | (allowed.get(gateway) ?? 0));
      const narrowed = (member: Member): Member => ({
        ...member,
        flags: member.flags & (allowed.get(member.gateway) ?? 0),
      });
      for (const [component, byPolicy] of said)
        for (const groups of byPolicy.get(policy.id) ?? [])
          for (const current of groups.length > 0 ? groups : [[]])
            yield [component, policy, current.map(narrowed)];
    }
  }
}

function compile(domain: number, information: DomainInformation): DomainNode {
  const crossings = new Map<VirtualGatewayId, Crossing[]>();
  const [policies, targets] = [new Set<TransitPolicy>(), new Set<number>()];
  let left = MAX_MEMBERS;
  for (const [component, policy, members] of currentGroups(information)) {
    if ((left -= members.length + 1) < 0) break;
    const crossing = { domain, component, policy, exits: members.filter(({ flags }) => flags & ACCESS.exit) };
    policies.add(policy);
    for (const { gateway } of crossing.exits) targets.add(gateway >> 8);
    for (const { gateway, flags } of members) if (flags & ACCESS.entry) append(crossings, gateway, crossing);
  }
  const unavailable = new Map(
    [...information.dynamics].map(([component, { content }]) => [component, content.unavailable]),
  );
  const sources = [...new Set([...crossings.keys()].map((gateway) => gateway >> 8))];
  return {
    domain,
    crossings,
    policies: [...policies],
    sources,
    targets: [...targets],
    unavailable: unavailable.size > 0 ? unavailable : new Map([[0, []]]),
  };
}

export class Graph {
  readonly domains: Domains;
  readonly #nodes = new Map<number, DomainNode>();
  #outline: Outline | undefined;

  constructor(domains: Domains) {
    this.domains = domains;
  }

  forget(domain: number): void {
    this.#nodes.delete(domain);
    this.#outline = undefined;
  }

  node(domain: number): DomainNode {
    let node = this.#nodes.get(domain);
    if (!node) this.#nodes.set(domain, (node = compile(domain, this.domains.get(domain) ?? NO_INFORMATION)));
    return node;
  }

  get outline(): Outline {
    return (this.#outline ??= outlineOf([...this.domains.keys()].map((domain) => this.node(domain))));
  }

  /** The ways out of a component, or of the one that spoke last if that is not known. */
  exits(domain: number, component: number): Exit[] {
    const { configuration, dynamics } = this.domains.get(domain) ?? NO_INFORMATION;
    const dynamic = dynamics.get(component) ?? [...dynamics.values()].sort(compareRecency).at(-1);
    const members = dynamic
      ? dynamic.content.sets.flatMap(({ groups }) => groups.flat())
      : (configuration?.content.policies ?? []).flatMap(({ groups }) => groups.flat());
    return [...new Map(members.map((member) => [member.gateway, { components: [], ...member }])).values()];
  }

  /** The components of the next domain that an exit leads to, where neither side says otherwise. */
  arrivals(from: number, exit: Exit): number[] {
    const { unavailable } = this.node(exit.gateway >> 8);
    const components = exit.components.length > 0 ? exit.components : [...unavailable.keys()];
    return components.filter(
      (component) => !unavailable.get(component)?.includes(seenFromBeyond(from, exit.gateway)),
    );
  }

  /** Every virtual gateway that the domain has spoken of, up or not. */
  virtualGateways(domain: number): VirtualGatewayId[] {
    const { configuration, dynamics } = this.domains.get(domain) ?? NO_INFORMATION;
    const contents = [...dynamics.values()].map(({ content }) => content);
    const holders = [...(configuration?.content.policies ?? []), ...contents.flatMap(({ sets }) => sets)];
    const named = holders.flatMap(({ groups }) => groups.flat().map(({ gateway }) => gateway));
    return [...new Set([...named, ...contents.flatMap(({ unavailable }) => unavailable)])];
  }
}

export function leadsTo({ components }: Exit, { component }: Crossing): boolean {
  return component === 0 || components.length === 0 || components.includes(component);
}
