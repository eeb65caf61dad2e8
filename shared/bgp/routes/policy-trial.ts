/** Takes a route that a person has described through the policies of a configuration, with no router running. */
import type { Config } from '../../config/model.ts';
import type { PolicyChoice } from '../../config/policy-model.ts';
import { formatPrefix, type Prefix } from '../../net/address.ts';
import { viewOf } from '../../net/bytes.ts';
import { unicastFamilyOf } from '../../net/family.ts';
import { compileChanges, type Application, type BoundChanges } from '../../policy/changes.ts';
import type { Hit, Stage } from '../../policy/draft.ts';
import { NEXT_HOP_AT, PREFERENCE_AT } from '../../rib/path.ts';
import type { Segment } from '../update/as-path.ts';
import { DEFAULT_LOCAL_PREF } from '../update/attribute-set.ts';
import { BGP_ACCESS, putAsPath } from '../update/policy-access.ts';
import { describeSet, type AttributesView } from './path-view.ts';
import { rulesOf } from './peering.ts';
import { stagesVerdict } from './verdicts.ts';

export interface DescribedRoute extends BoundChanges {
  readonly prefix: Prefix;
  readonly asPath: readonly Segment[];
}

/** Field names here are public. */
export interface Trial {
  readonly prefix: string;
  readonly accepted: boolean;
  readonly refusal: string | null;
  readonly terms: readonly Hit[];
  /** After policy. Null if the route is rejected. */
  readonly attributes: AttributesView | null;
}

/** The route's set, as the edits that make it out of an empty one. */
export function setOfRoute(route: DescribedRoute): Uint8Array {
  const empty = new Uint8Array(NEXT_HOP_AT);
  viewOf(empty).setUint32(PREFERENCE_AT, DEFAULT_LOCAL_PREF);
  const describe: Stage = (draft) => {
    putAsPath(draft, route.asPath);
    for (const change of compileChanges(route, BGP_ACCESS)) change(draft);
    return undefined;
  };
  return stagesVerdict([describe], Uint8Array.of(0), empty).set;
}

export function tryPolicy(
  config: Config,
  choice: PolicyChoice,
  session: Omit<Application, 'family'>,
  route: DescribedRoute,
): Trial {
  const family = unicastFamilyOf(route.prefix.address);
  const applied = rulesOf(config).policies.apply(choice, { ...session, family });
  const { refusal, hits, set } = stagesVerdict(
    applied ? [applied.stage] : [],
    family.encodeKey(route.prefix),
    setOfRoute(route),
  );
  return {
    prefix: formatPrefix(route.prefix),
    accepted: refusal === undefined,
    refusal: refusal ?? null,
    terms: hits,
    attributes: refusal === undefined ? describeSet(viewOf(set), 0, set.length, true) : null,
  };
}
