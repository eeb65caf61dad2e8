/**
 * The configurations that a cluster has run. Each host has its own copy of the file, and the copies change at
 * different times: the history tells one that is catching up from one that has news.
 */
const MAX_ENTRIES = 100;

export interface Entry {
  /** Counts from 1. It is the revision that operators see. */
  readonly serial: number;
  readonly fingerprint: string;
}

export type History = readonly Entry[];

export function extended(history: History, fingerprint: string): History {
  return [...history, { serial: (history.at(-1)?.serial ?? 0) + 1, fingerprint }].slice(-MAX_ENTRIES);
}

/** Where a file stands that was found like this. 0 if the cluster has never run it. */
export function placeOf(history: History, fingerprint: string): number {
  return history.findLast((entry) => entry.fingerprint === fingerprint)?.serial ?? 0;
}

/**
 * Where a file stands that has changed since it stood at `place`, if others have made that change already.
 * Undefined if it is news, which a return to an earlier configuration is too.
 */
export function placeAfterChange(history: History, place: number, fingerprint: string): number | undefined {
  const newest = history.at(-1);
  if (newest?.fingerprint === fingerprint) return newest.serial;
  return history.find((entry) => entry.serial > place && entry.fingerprint === fingerprint)?.serial;
}
