/** What `mirrorball watch` streams. Field names here are public. */
import type { FamilyName } from '../net/family.ts';
import type { PathAttributes } from './explanation.ts';

export interface RouteEvent {
  readonly time: string;
  readonly type: 'route';
  /** `selected`: the path has become the best one. */
  readonly change: 'announced' | 'withdrawn' | 'selected';
  readonly prefix: string;
  readonly family: FamilyName;
  readonly peer: string;
  readonly pathId: number;
  /** After import policy. Null for a withdrawal. */
  readonly attributes: PathAttributes | null;
}

export interface SessionEvent {
  readonly time: string;
  readonly type: 'session';
  /** `failed`: a connection ended before it became a session. */
  readonly change: 'up' | 'down' | 'failed';
  readonly peer: string;
  readonly reason: string | null;
}

export type WatchEvent =
  | RouteEvent
  | SessionEvent
  /** Comes first. Whatever happens after it is in the stream, or is owned up to by one of the two below. */
  | { readonly time: string; readonly type: 'started' }
  | { readonly time: string; readonly type: 'omitted'; readonly count: number }
  /** An unknown number of events may be missing. */
  | { readonly time: string; readonly type: 'gap'; readonly reason: string };

export interface EventFilter {
  /** This prefix, and those within it. */
  readonly prefix?: string | undefined;
  /** The prefixes that hold this address. */
  readonly address?: string | undefined;
  readonly peer?: string | undefined;
}

/** The API's request to an actor for one watcher's next events. The first one makes the actor start collecting. */
export interface EventPoll extends EventFilter {
  readonly watcher: string;
  /** When the watch began, in milliseconds since 1970. */
  readonly since: number;
}

export interface EventBatch {
  /** Whether collecting began with this poll. */
  readonly fresh: boolean;
  readonly events: readonly (RouteEvent | SessionEvent)[];
  readonly omitted: number;
}
