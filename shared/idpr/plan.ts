/** The configuration, as one entity of the domain sees it. */
import type { IdprConfig, VirtualGatewayId } from '../config/idpr-model.ts';
import type { Secret } from '../config/model.ts';
import { placeOf } from '../config/secret.ts';
import { parseAddress } from '../net/address.ts';
import type { EntityId } from './cmtp/codec.ts';
import { CHECKSUM_ONLY, type Key, SCHEME } from './cmtp/integrity.ts';

/** The two ends of an encapsulating header. */
export interface Link {
  readonly local: Uint8Array;
  readonly address: Uint8Array;
}

export interface Correspondent extends EntityId {
  /** The same for as long as the way to it is. */
  readonly key: string;
  /** In another domain, directly connected; a gateway or route server of this one; or reached over a path. */
  readonly kind: 'adjacent' | 'gateway' | 'server' | 'remote';
}

export interface Neighbor extends Correspondent, Link {
  /** Of an adjacent gateway. */
  readonly virtualGateway: VirtualGatewayId | null;
  readonly interface: string | null;
}

export function entityName({ domain, entity }: EntityId): string {
  return `${domain}.${entity}`;
}

export function gatewayName(gateway: VirtualGatewayId): string {
  return `${gateway >> 8}/${gateway & 0xff}`;
}

export function remote({ domain, entity }: EntityId): Correspondent {
  return { domain, entity, kind: 'remote', key: entityName({ domain, entity }) };
}

/** Of an IPv4 packet: its source and destination. */
export function linkKey(source: Uint8Array, destination: Uint8Array): string {
  return `${source.join('.')} ${destination.join('.')}`;
}

/** By `linkKey` of the packets that they send to the entity. */
export function neighborsOf(config: IdprConfig, self: number): Map<string, Neighbor> {
  const entities = [...config.gateways, ...config.routeServers];
  const own = entities.find(({ id }) => id === self)!.address;
  const neighbors = new Map<string, Neighbor>();
  const add = (from: string, to: string, rest: Omit<Neighbor, keyof Link | 'key'>): void => {
    const [local, address] = [parseAddress(from)!, parseAddress(to)!];
    const key = `${entityName(rest)} ${rest.virtualGateway} ${linkKey(address, local)}`;
    neighbors.set(linkKey(address, local), { ...rest, local, address, key });
  };
  for (const other of entities.filter(({ id }) => id !== self)) {
    const kind = 'public' in other ? 'server' : 'gateway';
    add(own, other.address, {
      kind,
      domain: config.domain,
      entity: other.id,
      virtualGateway: null,
      interface: null,
    });
  }
  for (const { id, links } of config.virtualGateways)
    for (const link of links.filter(({ gateway }) => gateway === self))
      add(link.address, link.adjacentAddress, {
        kind: 'adjacent',
        domain: id >> 8,
        entity: link.adjacent,
        virtualGateway: id,
        interface: link.interface,
      });
  return neighbors;
}

export type Keys = (domain: number) => Key | undefined;

/** @throws what `reveal` throws, and if it is empty. */
export function readKey(secret: Secret, reveal: (secret: Secret) => string): string {
  const value = reveal(secret);
  if (value === '') throw new Error(`the key in ${placeOf(secret)} is empty`);
  return value;
}

/** Reads every secret now. @throws as `readKey` does. */
export function keysOf(config: IdprConfig, reveal: (secret: Secret) => string): Keys {
  const keyOf = (key: IdprConfig['key']): Key | undefined => {
    if (key === null) return undefined;
    if (key === 'none') return CHECKSUM_ONLY;
    return { scheme: SCHEME.hmacSha256, secret: readKey(key, reveal) };
  };
  const [fallback, own] = [keyOf(config.key), new Map(config.domains.map(({ id, key }) => [id, keyOf(key)]))];
  return (domain) => own.get(domain) ?? fallback;
}

export class Plan {
  readonly config: IdprConfig;
  readonly self: EntityId;
  readonly keyOf: Keys;
  readonly neighbors: ReadonlyMap<string, Neighbor>;
  /** The domain's gateways in each virtual gateway, the lowest first. */
  readonly members: ReadonlyMap<VirtualGatewayId, readonly number[]>;

  constructor(config: IdprConfig, entity: number, keys: Keys) {
    this.config = config;
    this.self = { domain: config.domain, entity };
    this.keyOf = keys;
    this.neighbors = neighborsOf(config, entity);
    this.members = new Map(
      config.virtualGateways.map(({ id, links }) => [
        id,
        [...new Set(links.map(({ gateway }) => gateway))].sort((a, b) => a - b),
      ]),
    );
  }

  virtualGatewaysOf(entity: number): VirtualGatewayId[] {
    return [...this.members].filter(([, members]) => members.includes(entity)).map(([id]) => id);
  }

  arePeers(one: number, other: number): boolean {
    return [...this.members.values()].some((members) => members.includes(one) && members.includes(other));
  }
}
