/** A generated internetwork, as the routing information that its domains would flood. */
import { ACCESS, PARTY, TIME, type TransitPolicy, virtualGatewayId } from '../../shared/config/idpr-model.ts';
import { KIND, PROTOCOL, sealMessage } from '../../shared/idpr/cmtp/codec.ts';
import { CHECKSUM_ONLY } from '../../shared/idpr/cmtp/integrity.ts';
import { type Configuration, type Dynamic, FLOODING } from '../../shared/idpr/flooding/codec.ts';
import { bodyOf, Database, informationOf } from '../../shared/idpr/flooding/database.ts';
import type { Random } from '../../shared/net/random.ts';

const LINKS_PER_DOMAIN = 3;
const MAX_NEIGHBORS = 256;

/** Each new domain joins three others, chosen by how many neighbours they have. Domains count from 1. */
function neighborsOf(count: number, random: Random): Set<number>[] {
  const neighbors = Array.from({ length: count + 1 }, () => new Set<number>());
  const ends = [1];
  for (let domain = 2; domain <= count; domain++) {
    const own = neighbors[domain]!;
    while (own.size < Math.min(LINKS_PER_DOMAIN, domain - 1)) {
      const other = ends[Math.floor(random() * ends.length)]!;
      if (neighbors[other]!.size < MAX_NEIGHBORS) own.add(other);
    }
    for (const other of own) {
      neighbors[other]!.add(domain);
      ends.push(other, domain);
    }
  }
  return neighbors;
}

/** One policy in ten has each kind of restriction. */
function policyOf(id: number, neighbors: readonly number[], count: number, random: Random): TransitPolicy {
  const upTo = (most: number): number => 1 + Math.floor(random() * most);
  const rarely = (): boolean => random() < 0.1;
  const oneWay = rarely();
  const flags = (): number => (oneWay ? upTo(ACCESS.both) : ACCESS.both);
  const anyone = { domain: 0, flags: PARTY.all | PARTY.source | PARTY.destination, hostSets: [] };
  const shunned = { domain: upTo(count), flags: PARTY.single | PARTY.source, hostSets: [] };
  return {
    id,
    groups: [neighbors.map((domain) => ({ gateway: virtualGatewayId(domain, 1), flags: flags() }))],
    ...(rarely() && { parties: [[anyone, shunned]] }),
    ...(rarely() && { userClasses: [upTo(3)] }),
    ...(rarely() && {
      times: [{ flags: TIME.applies, duration: 0, start: 0, period: 1440, active: upTo(1440) }],
    }),
    delay: upTo(50),
    delayVariation: upTo(10),
    bandwidth: 1e7 * upTo(1000),
    chargePerSecond: upTo(100),
  };
}

/** Every domain carries transit traffic, under one or two policies. */
export function generateInternetwork(count: number, seconds: number, random: Random): Database {
  const database = new Database();
  for (const [domain, adjacent] of [...neighborsOf(count, random).entries()].slice(1)) {
    const neighbors = [...adjacent];
    const ids = random() < 0.5 ? [1] : [1, 2];
    const members = neighbors.map((far) => ({
      gateway: virtualGatewayId(far, 1),
      flags: ACCESS.both,
      components: [1],
    }));
    const flood = (type: number, content: Configuration | Dynamic): void => {
      const source = { domain, entity: 1 };
      const header = {
        kind: KIND.datagram,
        protocol: PROTOCOL.flooding,
        transaction: type,
        error: 0,
        information: 0,
      };
      const message = sealMessage(
        { ...header, type, source, origin: source, timestamp: seconds, body: bodyOf(content) },
        CHECKSUM_ONLY,
      );
      if (!database.put(informationOf(message))) throw new Error('The routing information database is full.');
    };
    const start = { component: 1, sequence: 0 };
    flood(FLOODING.configuration, {
      ...start,
      routeServers: [],
      policies: ids.map((id) => policyOf(id, neighbors, count, random)),
    });
    flood(FLOODING.dynamic, { ...start, unavailable: [], sets: [{ policies: ids, groups: [members] }] });
  }
  return database;
}
