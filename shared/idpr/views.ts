/** A policy gateway's tables, as `show idpr` has them. */
import type { DomainRow, GatewayRow, PathRow } from '../api/idpr.ts';
import { formatAddress } from '../net/address.ts';
import { compareRecency } from './flooding/database.ts';
import { remainingMs } from './pcp/paths.ts';
import { entityName, gatewayName } from './plan.ts';
import type { PolicyGateway } from './policy-gateway.ts';
import { Graph } from './routes/graph.ts';

const DIRECTIONS = ['none', 'forward', 'backward', 'both'] as const;

export function gatewayRows(gateway: PolicyGateway): GatewayRow[] {
  const picture = gateway.picture();
  const connections = (id: number | null, name: string | null): GatewayRow[] =>
    gateway.connections.all
      .filter(({ neighbor }) => neighbor.virtualGateway === id)
      .map(({ neighbor, up, heard }) => ({
        kind: neighbor.kind as GatewayRow['kind'],
        name,
        virtualGateway: id === null ? null : gatewayName(id),
        entity: entityName(neighbor),
        address: formatAddress(neighbor.address),
        state: up ? 'up' : 'down',
        components: up ? [heard!.component] : [],
        members: [],
      }));
  const virtual = gateway.plan.config.virtualGateways.flatMap(({ id, name }): GatewayRow[] => {
    const [components, members] = [picture.components(id), picture.operational(id)];
    const state = members.length === 0 ? 'unreachable' : components.length === 0 ? 'down' : 'up';
    const virtualGateway = gatewayName(id);
    return [
      { kind: 'virtual', name, virtualGateway, entity: null, address: null, state, components, members },
      ...connections(id, name),
    ];
  });
  return [...virtual, ...connections(null, null)];
}

export function domainRows({ flooder, host }: PolicyGateway): DomainRow[] {
  const { database } = flooder.exchange;
  const graph = new Graph(database.domains);
  return [...database.domains]
    .sort(([one], [other]) => one - other)
    .map(([domain, { configuration, dynamics }]) => ({
      domain,
      components: [...dynamics.keys()].sort((a, b) => a - b),
      transitPolicies: configuration?.content.policies.map(({ id }) => id) ?? [],
      routeServers: configuration?.content.routeServers ?? [],
      ageSeconds: host.seconds() - Math.max(...database.of(domain).map(({ message }) => message.timestamp)),
      unavailable:
        [...dynamics.values()].sort(compareRecency).at(-1)?.content.unavailable.map(gatewayName) ?? [],
      virtualGateways: graph
        .virtualGateways(domain)
        .sort((a, b) => a - b)
        .map(gatewayName),
    }));
}

export function pathRows({ control, host }: PolicyGateway): PathRow[] {
  return control.paths.all().map((path) => {
    const { name, owner, previous, next, setup, state, repairs, messages, bytes } = path;
    return {
      id: name,
      role: owner ? 'originator' : next ? 'transit' : 'target',
      sourcePolicy: owner?.policy ?? null,
      state,
      repairs,
      previous: previous && entityName(previous),
      next: next && entityName(next),
      directions: DIRECTIONS[setup.id.directions]!,
      messages,
      bytes,
      expiresInSeconds: Math.max(0, Math.round(remainingMs(path, host.now()) / 1000)),
      route: [setup.id.originator, ...setup.hops].map(({ domain }) => domain),
    };
  });
}
