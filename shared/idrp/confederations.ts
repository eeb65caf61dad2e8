/** What entering and leaving confederations does to an RD_PATH (ISO 10747 §7.12.3, §7.13). */
import type { Membership, RoutingConfederation } from '../config/idrp-model.ts';
import { formatRdi, type Rdi } from '../net/domain-identifier.ts';
import { ENTRY_SEQ, ENTRY_SET, type Hop, isEntry, RD_SEQ, RD_SET, type RdPath } from './rd-path.ts';

/** Another router, as its OPEN describes it. */
export interface Neighbor {
  readonly domain: Rdi;
  readonly confederations: readonly Rdi[];
}

export function identifiersOf({ domain, confederations }: Membership): Rdi[] {
  return [domain, ...confederations.map(({ id }) => id)];
}

/** Ours that the neighbour is not in: the outer before the nested, and otherwise by identifier. */
export function notShared({ confederations }: Membership, theirs: readonly Rdi[]): RoutingConfederation[] {
  const left = confederations.filter(({ id }) => !theirs.includes(id)).sort((a, b) => (a.id < b.id ? -1 : 1));
  const ordered: RoutingConfederation[] = [];
  while (left.length > 0) {
    const outermost = left.findIndex(({ within }) => !left.some(({ id }) => within.includes(id)));
    ordered.push(...left.splice(outermost, 1));
  }
  return ordered;
}

/** §7.12.3.2, for a route from a domain in the confederations `theirs`. With an empty path and none, §7.12.3.1. */
export function enter(path: RdPath, local: Membership, theirs: readonly Rdi[]): RdPath {
  const entries = notShared(local, theirs).map(({ id }) => ({ type: ENTRY_SEQ, rdi: id }));
  return [...path, ...entries, { type: RD_SEQ, rdi: local.domain }];
}

/** Why `leave` could not work on a path from this neighbour, if so: the errors of §7.12.3.3, found on receipt. */
export function entryFault(path: RdPath, local: Membership, theirs: readonly Rdi[]): string | undefined {
  const entered = path.filter(isEntry).map(({ rdi }) => rdi);
  const shared = local.confederations.filter(({ id }) => theirs.includes(id));
  const foreign = entered.find((rdi) => !shared.some(({ id }) => id === rdi));
  if (foreign) return `RD_PATH has not left ${formatRdi(foreign)}`;
  for (const { id, within } of shared) {
    const at = entered.indexOf(id);
    if (at < 0) return `RD_PATH has not entered ${formatRdi(id)}`;
    const late = within.find((outer) => !entered.slice(0, at).includes(outer));
    if (late) return `RD_PATH enters ${formatRdi(id)} before ${formatRdi(late)}, in which it is nested`;
  }
  return undefined;
}

/** Where the confederation is recorded in place of its entry at `at`, and how: rules 2 and 3 of §7.12.3.3. */
function recordOf(path: RdPath, at: number, { id, within }: RoutingConfederation): [at: number, Hop] {
  const others = path.filter((hop, n) => n !== at && isEntry(hop));
  const outer = others.filter(({ rdi }) => within.includes(rdi));
  const ordered = others.length === 0 || path[at]!.type === ENTRY_SEQ;
  if (outer.length === others.length) return [at, { type: ordered ? RD_SEQ : RD_SET, rdi: id }];
  return [
    outer.length === 0 ? path.findIndex(isEntry) : path.indexOf(outer.at(-1)!) + 1,
    { type: RD_SET, rdi: id },
  ];
}

function leaveOne(before: RdPath, confederation: RoutingConfederation): RdPath {
  const entryOf = (path: RdPath): number =>
    path.findIndex((hop) => isEntry(hop) && hop.rdi === confederation.id);
  const [place, record] = recordOf(before, entryOf(before), confederation);
  const path = before.toSpliced(place, 0, record);
  const at = entryOf(path);
  const { type } = path[at]!;
  // What follows an ENTRY_SET may lie in any of its confederations, and must stay until the last is left.
  const alone = type === ENTRY_SET ? path.filter(isEntry).length === 1 : path[at - 1]?.type !== type;
  const nextEntry = path.findIndex((hop, n) => n > at && isEntry(hop));
  return path.toSpliced(at, alone ? (nextEntry < 0 ? path.length : nextEntry) - at : 1);
}

/** §7.12.3.3, for a route to a domain in the confederations `theirs`. The path has entered all of ours. */
export function leave(path: RdPath, local: Membership, theirs: readonly Rdi[]): RdPath {
  return notShared(local, theirs).reduceRight(leaveOne, path);
}
