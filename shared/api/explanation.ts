/** What `mirrorball explain` tells. Field names here are public. */
import type { PathView } from '../bus/views.ts';
import type { FamilyName } from '../net/family.ts';
import type { Hit } from '../policy/draft.ts';

export type PathAttributes = Omit<PathView, 'peer' | 'pathId' | 'best' | 'accepted' | 'stale' | 'damping'>;

export interface Loss {
  /** A step of the decision process, such as `localPref`. */
  readonly step: string;
  /** The path that beat this one at that step, which at `med` need not be the best. */
  readonly to: { readonly peer: string; readonly pathId: number };
  readonly reason: string;
}

/** What became of a path on its way in, or out. */
export interface Passage {
  /** Why it went no further, or null if it passed. */
  readonly refusal: string | null;
  /** The policy terms that matched it, in order. */
  readonly terms: readonly Hit[];
  /** As it was received, or as it is sent. */
  readonly attributes: PathAttributes | null;
}

export interface ExplainedPath {
  readonly peer: string;
  readonly pathId: number;
  readonly status: 'best' | 'lost' | 'refused' | 'pending';
  readonly stale: boolean;
  /** As selection sees them. Null if the path takes no part. */
  readonly attributes: PathAttributes | null;
  readonly loss: Loss | null;
  /** Null if no edge holds the path as it was received. */
  readonly import: Passage | null;
  /** Null unless a peer was asked about. */
  readonly export: Passage | null;
}

export interface Explanation {
  /** Null if no path matches. */
  readonly prefix: string | null;
  readonly family: FamilyName;
  /** The address of the peer that was asked about. */
  readonly peer: string | null;
  /** The best path first, then those that came closest. */
  readonly paths: readonly ExplainedPath[];
  /** For an address: the longest prefix that would match it better, had a path to that been usable. */
  readonly unusedMoreSpecific: string | null;
  /** Edges that did not answer, whose refused paths are therefore missing. */
  readonly unreachable: readonly string[];
}
