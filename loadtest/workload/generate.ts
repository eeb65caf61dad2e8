/** Seeded tables. The same specification gives the same table in every process. */
import { AS_SEQUENCE } from '../../shared/bgp/update/as-path.ts';
import {
  AS_PATH,
  COMMUNITIES,
  MULTI_EXIT_DISC,
  OPTIONAL,
  ORIGIN,
} from '../../shared/bgp/update/attribute.ts';
import { type Family, familyNamed, type FamilyName, IPV4_UNICAST } from '../../shared/net/family.ts';
import { type Random, seededRandom } from '../../shared/net/random.ts';
import { encodeAttribute, OPTIONAL_TRANSITIVE, WELL_KNOWN, wordBytes } from './attributes.ts';
import { Table } from './table.ts';

export interface TableSpecification {
  readonly shape: 'internet' | 'fleet';
  readonly prefixes: number;
  /** Host routes that come before the other prefixes, each in a group of its own. */
  readonly anycast: number;
  readonly feeders: number;
  readonly paths: number;
  readonly families: readonly FamilyName[];
  readonly seed: number;
}

/** Each value as many times as its weight, so that one random index draws from the distribution. */
function weighted(weights: Readonly<Record<number, number>>): number[] {
  return Object.entries(weights).flatMap(([value, weight]) => Array<number>(weight).fill(Number(value)));
}

// prettier-ignore
const IPV4_LENGTHS = weighted({ 12: 1, 13: 1, 14: 1, 15: 2, 16: 14, 17: 9, 18: 14, 19: 26, 20: 46, 21: 54, 22: 116, 23: 104, 24: 612 });
// prettier-ignore
const IPV6_LENGTHS = weighted({ 29: 24, 32: 120, 33: 18, 34: 18, 36: 40, 38: 12, 40: 100, 42: 14, 44: 100, 45: 14, 46: 28, 47: 32, 48: 480 });
const PATH_LENGTHS = weighted({ 1: 1, 2: 14, 3: 37, 4: 26, 5: 11, 6: 5, 7: 3, 9: 2, 14: 1 });
const COMMUNITY_COUNTS = weighted({ 0: 40, 1: 12, 2: 14, 3: 10, 4: 9, 6: 8, 9: 5, 16: 2 });

/** Blocks that hold private, loopback, documentation or benchmark addresses are left out. */
const SPECIAL_OCTETS = new Set([0, 10, 100, 127, 169, 172, 192, 198, 203]);
const FIRST_OCTETS = Array.from({ length: 224 }, (_, n) => n).filter((n) => !SPECIAL_OCTETS.has(n));
const IPV6_REGISTRY_BLOCKS = [0x240, 0x260, 0x280, 0x2a0, 0x2c0];

/** Group sizes follow a power law, with a mean near 6: half of the groups are one prefix, a few are thousands. */
const GROUP_SIZE_EXPONENT = 1.05;
const MAX_GROUP_SIZE = 4000;
const MAX_GROUP_SHARE = 0.02;
const MAX_SETS_PER_GROUP = 4;
const STAYS_IN_BLOCK = 0.8;
const IPV6_SHARE = 0.2;
const HAS_MED = 0.3;
const IS_INCOMPLETE = 0.1;
const TRANSIT_ASES = 3000;
/** Above every two-octet AS, so a path never holds AS_TRANS or a private AS. */
const FIRST_ORIGIN_AS = 131_072;
const ORIGIN_ASES = 75_000;
const [IGP, INCOMPLETE] = [0, 2];

const key = new DataView(new ArrayBuffer(17));

/** Adds the prefix whose first 64 bits are given. */
function addPrefix(table: Table, family: Family, high: number, low: number, length: number): boolean {
  key.setUint8(0, length);
  key.setInt32(1, length < 32 ? high & (-1 << (32 - length)) : high);
  key.setInt32(5, length <= 32 ? 0 : low & (-1 << Math.max(0, 64 - length)));
  return table.add(family, key, 0, 1 + ((length + 7) >> 3));
}

function below(random: Random, limit: number): number {
  return Math.floor(random() * limit);
}

function pick(random: Random, values: readonly number[]): number {
  return values[below(random, values.length)]!;
}

function internetAttributes(random: Random, originAs: number): Uint8Array {
  const transit = Array.from({ length: pick(random, PATH_LENGTHS) - 1 }, () =>
    Math.ceil(TRANSIT_ASES * (1 - random()) ** 3),
  );
  const path = [...transit, originAs];
  // In rising order, because some routers sort communities.
  let community = (transit[0] ?? 1) << 16;
  const communities = Array.from(
    { length: pick(random, COMMUNITY_COUNTS) },
    () => (community += 1 + below(random, 8)),
  );
  return Uint8Array.from([
    ...encodeAttribute(ORIGIN, WELL_KNOWN, [random() < IS_INCOMPLETE ? INCOMPLETE : IGP]),
    ...encodeAttribute(AS_PATH, WELL_KNOWN, [AS_SEQUENCE, path.length, ...wordBytes(path)]),
    ...(random() < HAS_MED
      ? encodeAttribute(MULTI_EXIT_DISC, OPTIONAL, wordBytes([1 + below(random, 500)]))
      : []),
    ...(communities.length > 0
      ? encodeAttribute(COMMUNITIES, OPTIONAL_TRANSITIVE, wordBytes(communities))
      : []),
  ]);
}

/** The first 32 bits of a /16, or of a /32 for IPv6. */
function randomBlock(random: Random, family: Family): number {
  return family === IPV4_UNICAST
    ? (pick(random, FIRST_OCTETS) << 24) | (below(random, 256) << 16)
    : (pick(random, IPV6_REGISTRY_BLOCKS) << 20) | below(random, 1 << 20);
}

function addInternet(
  table: Table,
  { prefixes, paths, seed }: TableSpecification,
  families: readonly Family[],
): void {
  const random = seededRandom(seed);
  const total = table.size + prefixes;
  const largest = Math.min(MAX_GROUP_SIZE, Math.ceil(prefixes * MAX_GROUP_SHARE));
  while (table.size < total) {
    const family = families.at(random() < IPV6_SHARE ? -1 : 0)!;
    const size = Math.min(largest, Math.floor((1 - random()) ** (-1 / GROUP_SIZE_EXPONENT)));
    const end = Math.min(total, table.size + size);
    for (let block = randomBlock(random, family); table.size < end;) {
      const rest = below(random, 1 << 16);
      const added =
        family === IPV4_UNICAST
          ? addPrefix(table, family, block | rest, 0, pick(random, IPV4_LENGTHS))
          : addPrefix(table, family, block, rest << 16, pick(random, IPV6_LENGTHS));
      if (!added || random() > STAYS_IN_BLOCK) block = randomBlock(random, family);
    }
    const originAs = FIRST_ORIGIN_AS + below(random, ORIGIN_ASES);
    const sets = { length: Math.min(paths, MAX_SETS_PER_GROUP) };
    table.closeGroup(Array.from(sets, () => internetAttributes(random, originAs)));
  }
}

/** What a Kubernetes node sends: no AS path, and nothing optional. */
const LOCAL_ATTRIBUTES = Uint8Array.from([
  ...encodeAttribute(ORIGIN, WELL_KNOWN, [IGP]),
  ...encodeAttribute(AS_PATH, WELL_KNOWN, []),
]);
/** Pod blocks are /26 from 100.64.0.0 or /64 in fd10::/32; services are hosts in 172.16.0.0/12 or fd20::/32. */
const PODS = { ipv4: 0x64400000, ipv6: 0xfd100000 };
const SERVICES = { ipv4: 0xac100001, ipv6: 0xfd200000 };

function addFleet(
  table: Table,
  { prefixes, feeders }: TableSpecification,
  families: readonly Family[],
): void {
  const groups = Math.min(prefixes, feeders * families.length);
  for (let group = 0, block = 0; group < groups; group++) {
    const family = families[Math.floor((group * families.length) / groups)]!;
    for (; block < (prefixes * (group + 1)) / groups; block++) {
      if (family === IPV4_UNICAST) addPrefix(table, family, PODS.ipv4 + 64 * block, 0, 26);
      else addPrefix(table, family, PODS.ipv6, block, 64);
    }
    table.closeGroup([LOCAL_ATTRIBUTES]);
  }
}

export function generateTable(specification: TableSpecification): Table {
  const table = new Table(specification.anycast + specification.prefixes);
  const families = specification.families.map(familyNamed);
  for (let service = 0; service < specification.anycast; service++) {
    const family = families[service % families.length]!;
    if (family === IPV4_UNICAST) addPrefix(table, family, SERVICES.ipv4 + service, 0, 32);
    else addPrefix(table, family, SERVICES.ipv6, service + 1, 128);
    table.closeGroup([LOCAL_ATTRIBUTES]);
  }
  (specification.shape === 'fleet' ? addFleet : addInternet)(table, specification, families);
  return table;
}
