/** Joins what the partition, the edges and one peer's update group each know of a prefix. */
import type { ExplainedPath, Explanation, Passage, PathAttributes } from '../../shared/api/explanation.ts';
import type { Member } from '../../shared/bus/member.ts';
import type { JudgedPath, PassingPath, RouteQuery } from '../../shared/bus/queries.ts';
import type { PathView, RouteView } from '../../shared/bus/views.ts';
import { ask, knownEdges, servingPartitions } from './cluster.ts';
import { everyPage, lengthOf, longestOf, matchOf, type Target } from './route-list.ts';
import { askPartition, type PeerPlace, placeOf, sourceChanged } from './route-sources.ts';

type Question = Omit<RouteQuery, 'cursor' | 'limit'>;

const keyOf = ({ peer, pathId }: Pick<PathView, 'peer' | 'pathId'>): string => `${peer} ${pathId}`;

function attributesOf(path: PathView): PathAttributes {
  const { peer: _peer, pathId: _id, best: _best, accepted: _accepted, stale: _stale, ...attributes } = path;
  return attributes;
}

function passageOf({ refusal, terms, ...path }: PassingPath): Passage {
  return { refusal, terms, attributes: attributesOf(path) };
}

function refused(refusal: string): Passage {
  return { refusal, terms: [], attributes: null };
}

async function received(
  member: Member,
  question: Question,
): Promise<{ routes: RouteView<PassingPath>[]; unreachable: string[] }> {
  const edges = knownEdges(member);
  const answers = await Promise.allSettled(
    edges.map((edge) => everyPage((query) => ask(member, edge, 'imports', query), question)),
  );
  return {
    routes: answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : [])),
    unreachable: edges.filter((_, n) => answers[n]!.status === 'rejected').map(({ name }) => name),
  };
}

/** An edge holds only the paths that some peer may be sent, so its silence about a path is an answer too. */
async function exportsTo(
  member: Member,
  place: PeerPlace,
  question: Question,
): Promise<(path: ExplainedPath) => Passage> {
  const edge = knownEdges(member).find(({ id }) => id === place.edgeId);
  if (!edge) throw sourceChanged();
  let closed: string | undefined;
  const [route] = await everyPage(async (query) => {
    const page = await ask(member, edge, 'exports', { ...query, peer: place.address });
    if (typeof page !== 'string') return page;
    closed = page;
    return { routes: [], next: null };
  }, question);
  const known = new Map(route?.paths.map((path) => [keyOf(path), path]));
  return (path) => {
    const found = known.get(keyOf(path));
    if (found) return { ...passageOf(found), ...(found.refusal !== null && { attributes: null }) };
    if (closed !== undefined) return refused(closed);
    if (path.status === 'refused') return refused('it was refused on import');
    return refused(
      path.status === 'lost' ? 'it lost the decision' : "it has not reached the peer's edge yet",
    );
  };
}

function joined(judged: readonly JudgedPath[], imported: readonly PassingPath[]): ExplainedPath[] {
  const unmatched = new Map(imported.map((path) => [keyOf(path), path]));
  const paths = judged.map(({ loss, ...path }): ExplainedPath => {
    const original = unmatched.get(keyOf(path));
    unmatched.delete(keyOf(path));
    return {
      peer: path.peer,
      pathId: path.pathId,
      status: path.best ? 'best' : 'lost',
      stale: Boolean(path.stale ?? original?.stale),
      attributes: attributesOf(path),
      loss,
      import: original ? passageOf(original) : null,
      export: null,
    };
  });
  return paths.concat(
    [...unmatched.values()].map((path) => ({
      peer: path.peer,
      pathId: path.pathId,
      status: path.refusal === null ? 'pending' : 'refused',
      stale: Boolean(path.stale),
      attributes: null,
      loss: null,
      import: passageOf(path),
      export: null,
    })),
  );
}

export async function explain(
  member: Member,
  request: Target & { readonly peer?: string },
): Promise<Explanation> {
  const { family, match, pick } = matchOf(request);
  const place = request.peer === undefined ? undefined : await placeOf(member, request.peer);
  const decisions = await Promise.all(
    servingPartitions(member, pick).map((partition) =>
      everyPage((query) => askPartition(member, partition, 'decision', query), { family, ...match }),
    ),
  );
  const decided = longestOf(decisions.flat());
  let { routes, unreachable } = await received(member, { family, ...match });
  const closest = longestOf(routes);
  const prefix = (decided ?? closest)?.prefix;
  const shadowed = decided && closest && lengthOf(closest) > lengthOf(decided);
  if (shadowed) ({ routes, unreachable } = await received(member, { family, prefix }));
  const imported = routes.filter((route) => route.prefix === prefix).flatMap((route) => route.paths);
  const paths = joined(decided?.paths ?? [], imported);
  const exportOf = place && prefix ? await exportsTo(member, place, { family, prefix }) : () => null;
  return {
    prefix: prefix ?? null,
    family,
    peer: place?.address ?? null,
    paths: paths.map((path) => ({ ...path, export: exportOf(path) })),
    unusedMoreSpecific: shadowed ? closest.prefix : null,
    unreachable,
  };
}
