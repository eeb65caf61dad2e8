/** Looks up and lists routes, across partitions and families. */
import { createHash } from 'node:crypto';
import * as Schema from 'effect/Schema';
import { joinRoutes, type RouteList } from '../../shared/api/answers.ts';
import type { Member } from '../../shared/bus/member.ts';
import type { RoutePage, RouteQuery } from '../../shared/bus/queries.ts';
import type { RouteView } from '../../shared/bus/views.ts';
import { quoted } from '../../shared/config/read/problem.ts';
import {
  formatAddress,
  formatPrefix,
  hasHostBits,
  parseAddress,
  parsePrefix,
  type Prefix,
  prefixOf,
} from '../../shared/net/address.ts';
import { FAMILIES, type FamilyName, unicastFamilyOf } from '../../shared/net/family.ts';
import { sliceOf } from '../../shared/rib/slice.ts';
import { decodeCursor, encodeCursor } from './cursor.ts';
import { Refusal } from './refusal.ts';
import { partitionSources, peerSource, placeOf, type RouteSource, sourceChanged } from './route-sources.ts';

/** These bound the time and memory of one page, whatever the table holds. */
const PREFIXES_PER_QUERY = 1000;
const QUERIES_PER_PAGE = 256;
const PATHS_PER_PAGE = 20_000;

const Position = Schema.Struct({
  stamp: Schema.String,
  step: Schema.Int.check(Schema.isGreaterThanOrEqualTo(0)),
  cursor: Schema.Int.check(Schema.isGreaterThanOrEqualTo(0)),
  place: Schema.optional(Schema.Struct({ address: Schema.String, edgeId: Schema.String })),
});

export interface RouteRequest {
  readonly family?: FamilyName;
  readonly prefix?: string;
  readonly address?: string;
  readonly limit: number;
  readonly cursor?: string;
  readonly of?: { readonly peer: string; readonly direction: 'received' | 'sent' };
}

export function targetOf({ prefix, address = '' }: Pick<RouteRequest, 'prefix' | 'address'>): Prefix {
  if (prefix === undefined) {
    const bytes = parseAddress(address);
    if (bytes) return prefixOf(bytes, 8 * bytes.length);
    throw new Refusal('badRequest', `${quoted(address)} is not an IP address, such as 192.0.2.1.`);
  }
  const parsed = parsePrefix(prefix);
  if (!parsed) throw new Refusal('badRequest', `${quoted(prefix)} is not a prefix, such as 192.0.2.0/24.`);
  if (!hasHostBits(parsed)) return parsed;
  const network = formatPrefix(prefixOf(parsed.address, parsed.length));
  throw new Refusal(
    'badRequest',
    `${prefix} has host bits set. Ask for ${network}, or for the address alone.`,
  );
}

async function everyPage(
  source: RouteSource,
  query: Omit<RouteQuery, 'cursor' | 'limit'>,
): Promise<RouteView[]> {
  const routes: RouteView[] = [];
  for (let cursor: number | null = 0; cursor !== null;) {
    const page: RoutePage = await source.page({ ...query, cursor, limit: PREFIXES_PER_QUERY });
    routes.push(...page.routes);
    cursor = page.next;
  }
  return joinRoutes(routes);
}

async function lookUp(member: Member, request: RouteRequest): Promise<RouteList> {
  const target = targetOf(request);
  const family = unicastFamilyOf(target.address);
  if ((request.family ?? family.name) !== family.name) {
    throw new Refusal(
      'badRequest',
      `${formatAddress(target.address)} is not in ${request.family}. Leave the family out.`,
    );
  }
  const exact = request.prefix !== undefined;
  const key = new DataView(family.encodeKey(target).buffer);
  // Partition 0 holds the prefixes that are too short to be placed by their address.
  const pick = (count: number): number[] => [sliceOf(family, key, 0, count), ...(exact ? [] : [0])];
  const sources = request.of
    ? [peerSource(member, await placeOf(member, request.of.peer), request.of.direction)]
    : partitionSources(member, pick);
  const match = exact ? { prefix: formatPrefix(target) } : { address: formatAddress(target.address) };
  const found = await Promise.all(
    sources.map((source) => everyPage(source, { family: family.name, ...match })),
  );
  const lengthOf = (route: RouteView): number => parsePrefix(route.prefix)?.length ?? 0;
  const longestFirst = found.flat().sort((a, b) => lengthOf(b) - lengthOf(a));
  return { routes: longestFirst.slice(0, 1), next: null };
}

async function list(
  member: Member,
  { of, family: only, limit, cursor: from }: RouteRequest,
): Promise<RouteList> {
  const start = from === undefined ? undefined : decodeCursor(from, Position);
  const place = of && (start?.place ?? (await placeOf(member, of.peer)));
  const sources = of && place ? [peerSource(member, place, of.direction)] : partitionSources(member);
  const families = only ? [only] : FAMILIES.map(({ name }) => name);
  const steps = families.flatMap((family) => sources.map((source) => ({ family, source })));
  const plan = [of?.peer, ...steps.map(({ family, source }) => `${family} ${source.identity}`)];
  const stamp = createHash('sha256').update(plan.join()).digest('base64url').slice(0, 12);
  if (start && start.stamp !== stamp) throw sourceChanged();

  const routes: RouteView[] = [];
  let { step, cursor } = start ?? { step: 0, cursor: 0 };
  let [queries, paths] = [0, 0];
  while (
    step < steps.length &&
    routes.length < limit &&
    paths < PATHS_PER_PAGE &&
    queries++ < QUERIES_PER_PAGE
  ) {
    const { family, source } = steps[step]!;
    const page = await source.page({
      family,
      cursor,
      limit: Math.min(PREFIXES_PER_QUERY, limit - routes.length),
    });
    routes.push(...page.routes);
    for (const route of page.routes) paths += route.paths.length;
    [step, cursor] = page.next === null ? [step + 1, 0] : [step, page.next];
  }
  return {
    routes: joinRoutes(routes),
    next: step < steps.length ? encodeCursor({ stamp, step, cursor, place }) : null,
  };
}

export async function findRoutes(member: Member, request: RouteRequest): Promise<RouteList> {
  const targets = [request.prefix, request.address].filter((target) => target !== undefined);
  if (targets.length > 1) throw new Refusal('badRequest', 'Give "prefix" or "address", not both.');
  return targets.length > 0 ? lookUp(member, request) : list(member, request);
}
