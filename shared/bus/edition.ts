/** One revision of a control document, and the order among revisions. */
import { createHash } from 'node:crypto';

/** How many forerunners an edition remembers, to tell a successor from a rival. */
const MAX_LINEAGE = 64;
const HASH_LENGTH = 16;

/** What a holder says of its copy in its presence. */
export interface Stamp {
  readonly revision: number;
  readonly hash: string;
  readonly writtenAt: number;
}

export interface Edition {
  readonly stamp: Stamp;
  /** Its forerunners, the latest last. */
  readonly lineage: readonly Stamp[];
  readonly bytes: Uint8Array;
}

/** Held by an actor that has use for a document which it has not seen yet. */
export const BLANK: Edition = {
  stamp: { revision: 0, hash: '', writtenAt: 0 },
  lineage: [],
  bytes: new Uint8Array(),
};

export function hashOf(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex').slice(0, HASH_LENGTH);
}

export function sameStamp(a: Stamp, b: Stamp): boolean {
  return a.revision === b.revision && a.hash === b.hash;
}

/** Revisions tie only if their writers could not hear each other. Then a newcomer gives way to what was there. */
export function isNewer(a: Stamp, b: Stamp): boolean {
  if (sameStamp(a, b)) return false;
  return (a.revision - b.revision || b.writtenAt - a.writtenAt || (a.hash > b.hash ? 1 : -1)) > 0;
}

export function successor(base: Edition, revision: number, bytes: Uint8Array, now: number): Edition {
  const lineage = [...base.lineage, base.stamp].slice(-MAX_LINEAGE);
  return { stamp: { revision, hash: hashOf(bytes), writtenAt: now }, lineage, bytes };
}

/** False if `edition` was certainly written without knowledge of `stamp`. */
export function builtOn(edition: Edition, stamp: Stamp): boolean {
  const line = [...edition.lineage, edition.stamp];
  return stamp.revision < line[0]!.revision || line.some(({ hash }) => hash === stamp.hash);
}
