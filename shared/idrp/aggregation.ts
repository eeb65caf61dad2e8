/** The attributes of an aggregate (ISO 10747 §7.18.2). */
import type { Membership } from '../config/idrp-model.ts';
import type { Rdi } from '../net/domain-identifier.ts';
import type { Attributes } from './attributes.ts';
import { notShared } from './confederations.ts';
import { hideFrom } from './distribution.ts';
import {
  ENTRY_SEQ,
  ENTRY_SET,
  firstRepeated,
  type Hop,
  isEntry,
  RD_SEQ,
  RD_SET,
  type RdPath,
} from './rd-path.ts';

/** The attribute has room for 16 octets, which may not all be zero. */
const FITS_AGGREGATOR = /^(?!0+$).{32}$/;

function setOf(hops: RdPath): Hop[] {
  return [...new Set(hops.map(({ rdi }) => rdi))].sort().map((rdi) => ({ type: RD_SET, rdi }));
}

/** §7.18.2.3.2: from the back, what is in sequence in every part stays so, and the rest between goes into sets. */
function aggregateParts(whole: readonly RdPath[]): RdPath {
  const sequences = whole.map(
    (part) => new Map(part.flatMap(({ type, rdi }, at) => (type === RD_SEQ ? [[rdi, at]] : []))),
  );
  const backwards: RdPath[] = [];
  let ends = whole.map(({ length }) => length);
  for (const { rdi } of whole[0]!.toReversed()) {
    if (!sequences.every((sequence, n) => (sequence.get(rdi) ?? Infinity) < ends[n]!)) continue;
    const places = sequences.map((sequence) => sequence.get(rdi)!);
    const between = whole.flatMap((part, n) => part.slice(places[n]! + 1, ends[n]));
    backwards.push(setOf(between), [{ type: RD_SEQ, rdi }]);
    ends = places;
  }
  backwards.push(setOf(whole.flatMap((part, n) => part.slice(0, ends[n]))));
  const path = backwards.reverse().flat();
  return firstRepeated(path) ? setOf(whole.flat()) : path;
}

/** What precedes the first entry, and what follows each. */
function partsOf(path: RdPath): RdPath[] {
  const parts: Hop[][] = [[]];
  for (const hop of path) {
    if (isEntry(hop)) parts.push([]);
    else parts.at(-1)!.push(hop);
  }
  return parts;
}

/** §7.18.2.3.1, for paths that have the same order of entry. */
function aggregateInOrder(paths: readonly RdPath[]): RdPath {
  const [parts, entries] = [paths.map(partsOf), paths.map((path) => path.filter(isEntry))];
  const partAt = (n: number): RdPath => aggregateParts(parts.map((each) => each[n]!));
  const typeAt = (n: number): number =>
    entries.every((each) => each[n]!.type === ENTRY_SEQ) ? ENTRY_SEQ : ENTRY_SET;
  return [...partAt(0), ...entries[0]!.flatMap(({ rdi }, n) => [{ type: typeAt(n), rdi }, ...partAt(n + 1)])];
}

/** Each path has entered all of our confederations. No identifier is in the result twice. */
export function aggregateRdPaths(paths: readonly RdPath[], local: Membership): RdPath {
  const orders = new Set(paths.map((path) => path.flatMap((hop) => (isEntry(hop) ? hop.rdi : [])).join()));
  const ordered = orders.size === 1 ? aggregateInOrder(paths) : undefined;
  if (ordered && !firstRepeated(ordered)) return ordered;
  const outside = aggregateParts(paths.map((path) => partsOf(path)[0]!));
  const inside = paths.flatMap((path) => partsOf(path).slice(1).flat());
  return [
    ...outside,
    ...notShared(local, []).map(({ id }) => ({ type: ENTRY_SET, rdi: id })),
    ...setOf(inside).filter(({ rdi }) => outside.every((hop) => hop.rdi !== rdi)),
  ];
}

/** Or why these routes shall not be aggregated. `address` is ours, in 16 octets. */
export function aggregate(
  routes: readonly Attributes[],
  local: Membership,
  address: Rdi,
): Attributes | string {
  const recorded = routes.flatMap(({ hierarchical }) => hierarchical ?? []);
  let result: Attributes = {
    preference: 0,
    extInfo: routes.some(({ extInfo }) => extInfo) || undefined,
    path: aggregateRdPaths(
      routes.map(({ path }) => path),
      local,
    ),
    hierarchical: recorded.length > 0 ? Math.min(...recorded) : undefined,
    hopCount: Math.max(...routes.map(({ hopCount }) => hopCount)),
    capacity: Math.min(...routes.map(({ capacity }) => capacity)),
    aggregator: FITS_AGGREGATOR.test(local.domain)
      ? { domain: local.domain, address, partial: false }
      : undefined,
    atomic: routes.some(({ atomic }) => atomic) || undefined,
  };
  const [included, excluded] = [
    routes.flatMap(({ include }) => (include ? [include] : [])),
    routes.flatMap(({ exclude }) => exclude ?? []),
  ];
  if (included.length > 0 && excluded.length > 0) return 'some have DIST_LIST_INCL and others DIST_LIST_EXCL';
  if (excluded.length > 0) result = hideFrom(result, local, excluded.toSorted());
  if (included.length > 0)
    result = {
      ...result,
      include: included.reduce((both, list) => both.filter((rdi) => list.includes(rdi))).toSorted(),
    };
  return result.include?.length === 0 ? 'no domain is allowed by all of their distribution lists' : result;
}
