/** What a reflector's clients should hold, worked out in the plainest way. */
import { parseIdentifier } from '../../shared/net/address.ts';

const hops = ({ asPath }) => asPath.split(' ');

function keepLowest(paths, measure) {
  const lowest = Math.min(...paths.map(measure));
  return paths.filter((path) => measure(path) === lowest);
}

/** RFC 4271 §9.1.2.2. */
function best(paths) {
  let left = keepLowest(paths, (path) => -path.localPref);
  left = keepLowest(left, (path) => hops(path).length);
  left = keepLowest(left, (path) => path.origin);
  left = left.filter(
    (path) => !left.some((rival) => hops(rival)[0] === hops(path)[0] && rival.med < path.med),
  );
  left = keepLowest(left, (path) => parseIdentifier(path.originatorId));
  return keepLowest(left, (path) => path.pathId)[0];
}

function bestOf(paths, count) {
  if (count === 0 || paths.length === 0) return [];
  const first = best(paths);
  return [
    first,
    ...bestOf(
      paths.filter((path) => path !== first),
      count - 1,
    ),
  ];
}

const line = (prefix, { originatorId, localPref, asPath, origin, med, nextHop }) =>
  [prefix, originatorId, localPref, asPath, origin, med, nextHop].join(' | ');

export function expectedTable(client, peers) {
  const byPrefix = new Map();
  for (const peer of peers) {
    for (const [key, attributes] of peer.announced) {
      const [prefix, pathId = 0] = key.split('#');
      const path = { ...attributes, originatorId: peer.address, pathId: Number(pathId) };
      byPrefix.set(prefix, [...(byPrefix.get(prefix) ?? []), path]);
    }
  }
  const { send } = client.settings.addPath;
  const depth = { none: 1, all: Infinity }[send] ?? send;
  return [...byPrefix]
    .flatMap(([prefix, paths]) =>
      bestOf(paths, depth)
        .filter((path) => path.originatorId !== client.address)
        .map((path) => line(prefix, path)),
    )
    .sort();
}

export function actualTable(client) {
  return [...client.table].map(([key, attributes]) => line(key.split('#')[0], attributes)).sort();
}
