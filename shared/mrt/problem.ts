/** The input cannot be read any further. Everything before this point has been delivered. */
export class UnreadableDump extends Error {}

/** A compressed stream stops before its end. Everything that could be decoded has been delivered. */
export class CutOff extends Error {}

/** One record contradicts itself. Its length still leads to the next record. */
export class DamagedRecord extends Error {}

/** Told about input that was left out while reading went on. */
export type Warn = (message: string) => void;
