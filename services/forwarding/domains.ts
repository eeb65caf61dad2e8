import { decodeAsPath, isConfederation } from '../../shared/bgp/update/as-path.ts';
import { ABSENT, findAttribute } from '../../shared/bgp/update/attribute-set.ts';
import { AS_PATH, endOf, valueOf } from '../../shared/bgp/update/attribute.ts';
import type { DomainsOf } from '../../shared/fib/domains.ts';

/** Each once. The members of our own confederation are not other domains. */
export const domainsOf: DomainsOf = (set, start, end) => {
  const at = findAttribute(set, start, end, AS_PATH);
  const segments = at === ABSENT ? [] : decodeAsPath(set, valueOf(set, at), endOf(set, at), 4);
  return [...new Set(segments.flatMap((segment) => (isConfederation(segment) ? [] : segment.asns)))];
};
