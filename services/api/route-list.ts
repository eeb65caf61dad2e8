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
import { partitionSources, peerSource, placeOf, sourceChanged } from './route-sources.ts';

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

export type Target = Pick<RouteQuery, 'prefix' | 'address'>;

export interface RouteRequest extends Target {
  readonly family?: FamilyName;
  readonly limit: number;
  readonly cursor?: string;
  readonly of?: { readonly peer: string; readonly direction: 'received' | 'sent' };
}

export function targetOf({ prefix, address = '' }: Target): Prefix {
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

interface Match {
  readonly family: FamilyName;
  /** In canonical text. */
  readonly match: Target;
  /** The partitions, out of so many, that may hold it. */
  readonly pick: (count: number) => number[];
}

export function matchOf(request: Target): Match {
  if ((request.prefix === undefined) === (request.address === undefined))
    throw new Refusal('badRequest', 'Give either "prefix" or "address", not both.');
  const target = targetOf(request);
  const family = unicastFamilyOf(target.address);
  const exact = request.prefix !== undefined;
  const key = new DataView(family.encodeKey(target).buffer);
  return {
    family: family.name,
    match: exact ? { prefix: formatPrefix(target) } : { address: formatAddress(target.address) },
    // Partition 0 holds the prefixes that are too short to be placed by their address.
    pick: (count) => [sliceOf(family, key, 0, count), ...(exact ? [] : [0])],
  };
}

export async function everyPage<Path>(
  pageOf: (query: RouteQuery) => Promise<RoutePage<Path>>,
  query: Omit<RouteQuery, 'cursor' | 'limit'>,
): Promise<RouteView<Path>[]> {
  const routes: RouteView<Path>[] = [];
  for (let cursor: number | null = 0; cursor !== null;) {
    const page: RoutePage<Path> = await pageOf({ ...query, cursor, limit: PREFIXES_PER_QUERY });
    routes.push(...page.routes);
    cursor = page.next;
  }
  return joinRoutes(routes);
}

export function lengthOf({ prefix }: RouteView<unknown>): number {
  return parsePrefix(prefix)?.length ?? 0;
}

export function longestOf<Path>(routes: readonly RouteView<Path>[]): RouteView<Path> | undefined {
  return routes.toSorted((a, b) => lengthOf(b) - lengthOf(a))[0];
}

async function lookUp(member: Member, request: RouteRequest): Promise<RouteList> {
  const { family, match, pick } = matchOf(request);
  if ((request.family ?? family) !== family) {
    throw new Refusal(
      'badRequest',
      `${match.prefix ?? match.address} is not in ${request.family}. Leave the family out.`,
    );
  }
  const sources = request.of
    ? [peerSource(member, await placeOf(member, request.of.peer), request.of.direction)]
    : partitionSources(member, pick);
  const found = await Promise.all(sources.map(({ page }) => everyPage(page, { family, ...match })));
  const longest = longestOf(found.flat());
  return { routes: longest ? [longest] : [], next: null };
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
  return (request.prefix ?? request.address) === undefined ? list(member, request) : lookUp(member, request);
}
