/** The routing information database as a graph. Each domain is compiled when a search first comes to it. */
import {
  ACCESS,
  type TransitPolicy,
  virtualGatewayId,
  type VirtualGatewayId,
} from '../../config/idpr-model.ts';
import type { Member } from '../flooding/codec.ts';
import { compareRecency, type DomainInformation } from '../flooding/database.ts';

/** No components means any. */
export type Exit = Pick<Member, 'gateway' | 'components'>;

/** A way through one component under one policy: from any of some entries to any of the exits. */
export interface Crossing {
  readonly domain: number;
  readonly component: number;
  readonly policy: TransitPolicy;
  readonly exits: readonly Exit[];
}

export interface DomainNode {
  /** By entry. */
  readonly crossings: ReadonlyMap<VirtualGatewayId, readonly Crossing[]>;
  /** What each component says is unavailable. Without a DYNAMIC message there is one component, 0. */
  readonly unavailable: ReadonlyMap<number, readonly VirtualGatewayId[]>;
}

export type Domains = ReadonlyMap<number, DomainInformation>;

const NO_INFORMATION: DomainInformation = { configuration: undefined, dynamics: new Map() };

/** The same virtual gateway, as the domain behind it knows it. */
export function seenFromBeyond(domain: number, gateway: VirtualGatewayId): VirtualGatewayId {
  return virtualGatewayId(domain, gateway & 0xff);
}

/** A DYNAMIC message can only narrow what is configured. */
function narrowed(current: readonly Member[], configured: TransitPolicy['groups'][number]): Member[] {
  const allowed = new Map(configured.map(({ gateway, flags }) => [gateway, flags]));
  return current.map((member) => ({ ...member, flags: member.flags & (allowed.get(member.gateway) ?? 0) }));
}

function compile(domain: number, { configuration, dynamics }: DomainInformation): DomainNode {
  const crossings = new Map<VirtualGatewayId, Crossing[]>();
  const add = (component: number, policy: TransitPolicy, members: readonly Member[]): void => {
    const crossing = { domain, component, policy, exits: members.filter(({ flags }) => flags & ACCESS.exit) };
    for (const { gateway, flags } of members)
      if (flags & ACCESS.entry) crossings.set(gateway, [...(crossings.get(gateway) ?? []), crossing]);
  };
  for (const policy of configuration?.content.policies ?? []) {
    for (const group of policy.groups) {
      if (dynamics.size === 0)
        add(
          0,
          policy,
          group.map((access) => ({ ...access, components: [] })),
        );
      for (const [component, { content }] of dynamics)
        for (const { groups } of content.sets.filter(({ policies }) => policies.includes(policy.id)))
          for (const current of groups) add(component, policy, narrowed(current, group));
    }
  }
  const unavailable = new Map(
    [...dynamics].map(([component, { content }]) => [component, content.unavailable]),
  );
  return { crossings, unavailable: unavailable.size > 0 ? unavailable : new Map([[0, []]]) };
}

export class Graph {
  readonly domains: Domains;
  readonly #nodes = new Map<number, DomainNode>();

  constructor(domains: Domains) {
    this.domains = domains;
  }

  forget(domain: number): void {
    this.#nodes.delete(domain);
  }

  node(domain: number): DomainNode {
    let node = this.#nodes.get(domain);
    if (!node) this.#nodes.set(domain, (node = compile(domain, this.domains.get(domain) ?? NO_INFORMATION)));
    return node;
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
