/** What a policy gateway knows of its domain's virtual gateways (RFC 1479 §3.4): from its connections, and from reports. */
import type { TransitPolicy, VirtualGatewayId } from '../../config/idpr-model.ts';
import type { Message } from '../cmtp/codec.ts';
import { isLater, type Station } from '../cmtp/transport.ts';
import type { Neighbor } from '../plan.ts';
import {
  type PgConnect,
  type PgPolicy,
  type Reach,
  type Reports,
  VGP,
  type VgConnect,
  type VgPolicy,
} from './codec.ts';
import type { Connections } from './connections.ts';

export function distinct<T>(values: readonly T[]): T[] {
  return [...new Map(values.map((value) => [JSON.stringify(value), value])).values()];
}

const ascending = (numbers: readonly number[]): number[] => [...new Set(numbers)].sort((a, b) => a - b);

const gatewaysIn = ({ groups }: TransitPolicy): number[] =>
  ascending(groups.flat().map(({ gateway }) => gateway));

/** A picture of one moment: it remembers what it has worked out. */
export class Connectivity {
  readonly #station: Station;
  readonly #connections: Connections;
  readonly #reports: ReportTable;
  readonly #gateways: ReadonlyMap<number, Neighbor>;
  readonly #adjacent: readonly Neighbor[];
  readonly #reaches = new Map<number, Reach[]>();

  constructor(station: Station, connections: Connections, reports: ReportTable) {
    this.#station = station;
    this.#connections = connections;
    this.#reports = reports;
    this.#gateways = new Map(connections.reachable('gateway').map((gateway) => [gateway.entity, gateway]));
    this.#adjacent = connections.reachable('adjacent');
  }

  get #self(): number {
    return this.#station.plan.self.entity;
  }

  /** The members that are this gateway or can be reached, the lowest first. That one speaks for all. */
  operational(gateway: VirtualGatewayId): number[] {
    const members = this.#station.plan.members.get(gateway) ?? [];
    return members.filter((entity) => entity === this.#self || this.#gateways.has(entity));
  }

  /** The others among them. */
  members(gateway: VirtualGatewayId): Neighbor[] {
    return this.operational(gateway).flatMap((entity) => this.#gateways.get(entity) ?? []);
  }

  /** In all of this gateway's virtual gateways. */
  peers(): Neighbor[] {
    return [...this.#gateways.values()].filter(({ entity }) =>
      this.#station.plan.arePeers(entity, this.#self),
    );
  }

  /** Its peers, and a representative of each other virtual gateway (§3.1.4). */
  audience(): Neighbor[] {
    const { plan } = this.#station;
    const chosen = this.peers();
    const own = plan.virtualGatewaysOf(this.#self);
    const breadth = ({ entity }: Neighbor): number => plan.virtualGatewaysOf(entity).length;
    for (const gateway of [...plan.members.keys()].filter((id) => !own.includes(id))) {
      const members = this.members(gateway).sort((a, b) => breadth(b) - breadth(a));
      if (!members.some((member) => chosen.includes(member))) chosen.push(...members.slice(0, 1));
    }
    return chosen;
  }

  /** This gateway's direct connections that are up. */
  adjacent(gateway: VirtualGatewayId): { neighbor: Neighbor; component: number }[] {
    return this.#adjacent
      .filter(({ virtualGateway }) => virtualGateway === gateway)
      .map((neighbor) => ({ neighbor, component: this.#connections.componentOf(neighbor) }));
  }

  /** The adjacent components that one member is directly connected to. */
  componentsVia(gateway: VirtualGatewayId, entity: number): readonly number[] {
    if (entity === this.#self) return ascending(this.adjacent(gateway).map(({ component }) => component));
    const members = this.operational(gateway);
    if (members.includes(this.#self))
      return ascending(
        this.#reports.get(VGP.pgConnect, gateway, entity)?.reachable.map((one) => one.component) ?? [],
      );
    const peers = this.#reports.get(VGP.vgConnect, gateway, members[0]!)?.peers;
    return peers?.find((peer) => peer.entity === entity)?.components ?? [];
  }

  /** None if the virtual gateway is down, or cannot be reached. */
  components(gateway: VirtualGatewayId): number[] {
    return ascending(this.operational(gateway).flatMap((entity) => this.componentsVia(gateway, entity)));
  }

  pgConnect(gateway: VirtualGatewayId): Omit<PgConnect, 'request'> {
    const reachable = this.adjacent(gateway).map(({ neighbor, component }) => ({
      entity: neighbor.entity,
      component,
    }));
    const unreachable = this.#connections.all
      .filter(({ neighbor, up }) => !up && neighbor.virtualGateway === gateway)
      .map(({ neighbor }) => neighbor.entity);
    return { gateway, reachable, unreachable };
  }

  vgConnect(gateway: VirtualGatewayId): Omit<VgConnect, 'request'> {
    const peers = this.operational(gateway).map((entity) => ({
      entity,
      components: this.componentsVia(gateway, entity),
    }));
    return { gateway, peers };
  }

  pgPolicy(gateway: VirtualGatewayId): Omit<PgPolicy, 'request'> {
    const policies = this.#station.plan.config.transitPolicies
      .filter(({ groups }) => groups.some((group) => group.some((access) => access.gateway === gateway)))
      .map((policy) => ({ id: policy.id, reaches: this.#reach(policy) }));
    return { gateway, policies };
  }

  /** A group for each different view among the peers. */
  vgPolicy(gateway: VirtualGatewayId): Omit<VgPolicy, 'request'> {
    const own = this.pgPolicy(gateway);
    const others = this.members(gateway).flatMap(
      ({ entity }) => this.#reports.get(VGP.pgPolicy, gateway, entity) ?? [],
    );
    const views = [own, ...others].flatMap((view) => view.policies);
    const groupsOf = (id: number): (readonly Reach[])[] =>
      distinct(views.filter((view) => view.id === id).map(({ reaches }) => reaches));
    return { gateway, policies: own.policies.map(({ id }) => ({ id, groups: groupsOf(id) })) };
  }

  /** The virtual gateways that can be reached from one, by transit policy. */
  reachedFrom(gateway: VirtualGatewayId): Map<number, number[]> {
    const [speaker] = this.operational(gateway);
    const report =
      speaker === this.#self ? this.vgPolicy(gateway) : this.#reports.get(VGP.vgPolicy, gateway, speaker!);
    return new Map(
      report?.policies.map(({ id, groups }) => [id, ascending(groups.flat().map((one) => one.gateway))]),
    );
  }

  #reach(policy: TransitPolicy): Reach[] {
    const reaches =
      this.#reaches.get(policy.id) ??
      gatewaysIn(policy)
        .map((gateway) => ({ gateway, components: this.components(gateway) }))
        .filter(({ components }) => components.length > 0);
    this.#reaches.set(policy.id, reaches);
    return reaches;
  }
}

/** The latest report of each type, about each virtual gateway, from each member of it. */
export class ReportTable {
  readonly #latest = new Map<string, { readonly message: Message; readonly report: unknown }>();

  get<Type extends keyof Reports>(
    type: Type,
    gateway: VirtualGatewayId,
    entity: number,
  ): Reports[Type] | undefined {
    return this.#latest.get(`${type} ${gateway} ${entity}`)?.report as Reports[Type] | undefined;
  }

  messages(): Message[] {
    return [...this.#latest.values()].map(({ message }) => message);
  }

  /** False if it is not the latest. */
  put(message: Message, report: Reports[keyof Reports]): boolean {
    const key = `${message.type} ${report.gateway} ${message.source.entity}`;
    if (!isLater(message, this.#latest.get(key)?.message)) return false;
    this.#latest.set(key, { message, report });
    return true;
  }
}
