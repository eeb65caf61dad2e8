/** What actors tell the API about themselves, which serves it as JSON. Field names here are public. */

export type Attributes = Readonly<Record<string, string | number | boolean>>;

/** The process in which a span happened. */
export interface Place {
  readonly actor: string;
  readonly role: string;
  readonly host: string;
  readonly pid: number;
}

export interface SpanContext {
  readonly traceId: string;
  readonly spanId: string;
}

export interface Span extends Place {
  readonly spanId: string;
  /** Null for the root. */
  readonly parentId: string | null;
  readonly name: string;
  /** Milliseconds since 1970, with a fraction. */
  readonly startMs: number;
  readonly durationMs: number;
  readonly attributes: Attributes;
  /** The roots of other traces whose changes shared this batch. */
  readonly links: readonly SpanContext[];
}

export interface Trace {
  readonly traceId: string;
  /** These three are the root's. */
  readonly name: string;
  readonly startMs: number;
  readonly durationMs: number;
  /** Why the trace ended before the work did, if so. */
  readonly error: string | null;
  /** The root first, and the others by their start. */
  readonly spans: readonly Span[];
}

export interface TraceQuery {
  readonly limit: number;
  readonly name?: string;
  readonly traceId?: string;
}

/** One direction of the link between an edge and a partition. */
export interface FeedView {
  /** The names of the two actors. */
  readonly from: string;
  readonly to: string;
  /** The age of the oldest change that `to` has not confirmed, to within a second. */
  readonly lagSeconds: number;
  /** Changed, and not sent yet. */
  readonly backlogPrefixes: number;
  readonly unconfirmedBytes: number;
}

export interface HistoryPoint {
  /** The start of the step, in ISO 8601. */
  readonly time: string;
  /** UPDATE messages from peers. */
  readonly updatesPerSecond: number;
  readonly sentBytesPerSecond: number;
  /** Of the batches of changes that converged during the step. Null if none did. */
  readonly convergence: {
    readonly count: number;
    readonly p50Ms: number;
    readonly p99Ms: number;
    readonly maxMs: number;
  } | null;
}

interface FromActors {
  /** Actors that did not answer, whose share is therefore missing. */
  readonly unreachable: readonly string[];
}

export interface FeedList extends FromActors {
  readonly feeds: readonly FeedView[];
}

export interface History extends FromActors {
  readonly stepSeconds: number;
  /** Oldest first, without gaps. */
  readonly points: readonly HistoryPoint[];
}

export interface TraceList extends FromActors {
  /** Newest first. */
  readonly traces: readonly Trace[];
}

export interface WatchAnswer {
  /** Null until the prefix has changed and the change has converged. */
  readonly trace: Trace | null;
}
