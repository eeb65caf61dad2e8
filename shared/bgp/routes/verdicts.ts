/** What import or export does to one route, and which terms of a policy have a part in it. */
import { bytesOf, viewOf } from '../../net/bytes.ts';
import { Draft, type Hit, type Stage } from '../../policy/draft.ts';
import type { ExportProfile } from './export-profile.ts';
import { exporterFor } from './export.ts';

export interface Verdict {
  /** Why the route is refused, if it is. */
  readonly refusal: string | undefined;
  readonly hits: readonly Hit[];
  /** As the stages left it. */
  readonly set: Uint8Array;
}

function verdictOf(key: Uint8Array, judge: (route: Draft) => string | undefined): Verdict {
  const route = new Draft();
  const hits = (route.hits = []);
  route.prefix.recall(viewOf(key), 0);
  return { refusal: judge(route), hits, set: bytesOf(route.set, route.start, route.end).slice() };
}

/** For import, `set` holds the attributes as they were received. */
export function stagesVerdict(stages: readonly Stage[], key: Uint8Array, set: Uint8Array): Verdict {
  return verdictOf(key, (route) => route.pass(stages, viewOf(set), 0, set.length));
}

/** `set` holds the attributes of a selected path. */
export function exportVerdict(profile: ExportProfile, key: Uint8Array, set: Uint8Array): Verdict {
  return verdictOf(key, (route) => exporterFor(profile).judge(route, viewOf(set), 0, set.length));
}
