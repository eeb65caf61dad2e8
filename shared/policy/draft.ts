import { copyBytes } from '../net/bytes.ts';
import {
  bodyOf,
  FLAGS_AT,
  flagsOf,
  HAS_MED,
  HAS_PREFERENCE,
  MAX_SET_BYTES,
  MED_AT,
  NEXT_HOP_AT,
  NEXT_HOP_LENGTH_AT,
  ORIGIN_AT,
  PREFERENCE_AT,
} from '../rib/path.ts';
import { PrefixMemo } from './prefix-memo.ts';

/** A term of a policy that matched a route. */
export interface Hit {
  readonly policy: string;
  /** Its name, or else its position from 1. */
  readonly term: string;
  /** The keys of its `set`. */
  readonly changes: readonly string[];
  readonly verdict: 'accept' | 'reject' | 'next';
}

/** One step of import or export. It may edit the route, and returns why it is refused, if it is. */
export type Stage = (route: Draft) => string | undefined;

const TOO_LARGE = 'its attributes would grow too large';

const scratchBytes = new Uint8Array(MAX_SET_BYTES);
const scratch = new DataView(scratchBytes.buffer);

/**
 * A set of attributes on its way through some stages. The first edit copies it, into space that all drafts share:
 * one must be finished with before the next is opened.
 */
export class Draft {
  set: DataView = scratch;
  start = 0;
  end = 0;
  /** The only way for a stage to look at the prefix, so that its work can be shared between prefixes. */
  readonly prefix = new PrefixMemo();
  /** If present, collects the terms that match. */
  hits: Hit[] | undefined = undefined;
  /** Whether a stage chose these, which export then leaves alone. */
  medChosen = false;
  nextHopChosen = false;
  /** An edit did not fit, so the route must be refused. */
  overflowed = false;

  get edited(): boolean {
    return this.set === scratch;
  }

  /** Opens a set and takes it through the stages. Returns why it is refused, if it is. */
  pass(stages: readonly Stage[], set: DataView, start: number, end: number): string | undefined {
    this.set = set;
    this.start = start;
    this.end = end;
    this.medChosen = this.nextHopChosen = this.overflowed = false;
    for (let n = 0; n < stages.length; n++) {
      const refusal = stages[n]!(this);
      if (refusal !== undefined) return refusal;
    }
    return this.overflowed ? TOO_LARGE : undefined;
  }

  /** Makes the set safe to write to. It then starts at 0, so earlier offsets are void. */
  edit(): DataView {
    if (this.edited) return scratch;
    this.end = copyBytes(this.set, this.start, this.end, scratch, 0);
    this.start = 0;
    return (this.set = scratch);
  }

  /** In a set that is being edited, makes the bytes from `from` to `to` so many. Returns whether they fit. */
  resize(from: number, to: number, length: number): boolean {
    const end = this.end + length - (to - from);
    if (end > MAX_SET_BYTES) this.overflowed = true;
    if (this.overflowed) return false;
    if (end !== this.end && to < this.end) scratchBytes.copyWithin(from + length, to, this.end);
    this.end = end;
    return true;
  }

  setPreference(preference: number): void {
    this.edit().setUint32(PREFERENCE_AT, preference);
    scratch.setUint16(FLAGS_AT, flagsOf(scratch, 0) | HAS_PREFERENCE);
  }

  /** Null removes it. */
  setMed(med: number | null): void {
    this.edit().setUint32(MED_AT, med ?? 0);
    const others = flagsOf(scratch, 0) & ~HAS_MED;
    scratch.setUint16(FLAGS_AT, med === null ? others : others | HAS_MED);
    this.medChosen = true;
  }

  setOrigin(origin: number): void {
    this.edit().setUint8(ORIGIN_AT, origin);
  }

  setNextHop(address: Uint8Array): void {
    if (!this.resize(NEXT_HOP_AT, bodyOf(this.edit(), 0), address.length)) return;
    scratch.setUint8(NEXT_HOP_LENGTH_AT, address.length);
    scratchBytes.set(address, NEXT_HOP_AT);
    this.nextHopChosen = true;
  }
}

/** The stage, then `change` for a route that passed it and that met `test` before it: the stage cannot hide that. */
export function despite(
  stage: Stage,
  test: (route: Draft) => boolean,
  change: (route: Draft) => void,
): Stage {
  return (route) => {
    const met = test(route);
    const refusal = stage(route);
    if (met && refusal === undefined) change(route);
    return refusal;
  };
}
