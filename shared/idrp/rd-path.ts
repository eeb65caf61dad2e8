/** RD_PATH (ISO 10747 §6.3.1.3). The origin comes first. */
import { formatRdi, type Rdi } from '../net/domain-identifier.ts';
import { type IdrpError, pduError } from './error.ts';
import { encodeRdis, PduReader, octets } from './fields.ts';

export const RD_SET = 1;
export const RD_SEQ = 2;
export const ENTRY_SEQ = 3;
export const ENTRY_SET = 4;

/** One domain or confederation, with the type of its segment. Neighbours of one type share a segment. */
export interface Hop {
  readonly type: number;
  readonly rdi: Rdi;
}

export type RdPath = readonly Hop[];

/** Whether it marks a confederation that has been entered, and not left. */
export function isEntry({ type }: Hop): boolean {
  return type >= ENTRY_SEQ;
}

export function segmentsOf(path: RdPath): { type: number; rdis: Rdi[] }[] {
  const segments: { type: number; rdis: Rdi[] }[] = [];
  for (const { type, rdi } of path) {
    if (segments.at(-1)?.type === type) segments.at(-1)!.rdis.push(rdi);
    else segments.push({ type, rdis: [rdi] });
  }
  return segments;
}

export function firstRepeated(path: RdPath): Rdi | undefined {
  const seen = new Set<Rdi>();
  return path.find(({ rdi }) => seen.size === seen.add(rdi).size)?.rdi;
}

export function encodeRdPath(path: RdPath): Uint8Array {
  return Buffer.concat(
    segmentsOf(path).flatMap(({ type, rdis }) => {
      const value = encodeRdis(rdis);
      return [Uint8Array.of(type, ...octets(value.length, 2)), value];
    }),
  );
}

/** @throws IdrpError, from `malformed` if the lengths do not add up. */
export function decodeRdPath(value: Uint8Array, malformed: () => IdrpError): RdPath {
  const path: Hop[] = [];
  for (const fields = new PduReader(value, malformed); fields.more;) {
    const [start, type] = [fields.at, fields.number(1)];
    const rdis = new PduReader(fields.bytes(fields.number(2)), malformed);
    if (type < RD_SET || type > ENTRY_SET)
      throw pduError(
        'update',
        'Illegal_RD_Path_Segment',
        `RD_PATH has a segment of type ${type}`,
        value.subarray(start, fields.at),
      );
    do path.push({ type, rdi: rdis.rdi() });
    while (rdis.more);
  }
  if (path.length === 0) throw malformed();
  return path;
}

/** Sets are in braces, and entries in round or (for a set) square brackets. */
export function formatRdPath(path: RdPath): string {
  const format = ({ type, rdis }: { type: number; rdis: Rdi[] }): string => {
    const names = rdis.map(formatRdi);
    if (type === RD_SEQ) return names.join(' ');
    if (type === ENTRY_SEQ) return `(${names.join(' ')})`;
    return type === RD_SET ? `{${names.join()}}` : `[${names.join()}]`;
  };
  return segmentsOf(path).map(format).join(' ');
}
