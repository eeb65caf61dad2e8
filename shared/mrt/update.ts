/**
 * The parts of a recorded UPDATE. A dump shows what a peer really sent, so this checks only that the parts can be
 * found; whether they are acceptable is for whoever receives them.
 */
import { EXTENDED_LENGTH, MP_REACH_NLRI, MP_UNREACH_NLRI } from '../bgp/update/attribute.ts';
import {
  addressBytesOf,
  AFI_IPV4,
  AFI_IPV6,
  type PrefixList,
  type RecordedAttribute,
  type RecordedPrefix,
  SAFI_UNICAST,
  type UpdateEntry,
} from './entry.ts';
import { Fields } from './fields.ts';
import { DamagedRecord, type Warn } from './problem.ts';
import type { Span } from './records.ts';

/** Unicast, multicast, and RFC 2858's "both" share the plain prefix encoding. */
const LAST_PLAIN_SAFI = 3;
const PATH_ID_BYTES = 4;
const NEXT_HOP_SIZES = [4, 16, 32];

export function findAttribute(
  attributes: readonly RecordedAttribute[],
  type: number,
): RecordedAttribute | undefined {
  for (const attribute of attributes) if (attribute.type === type) return attribute;
  return undefined;
}

/** Reads a two-byte length and that much of attributes. Repeats are treated as in RFC 7606 §3(g). */
export function readAttributes(outer: Fields): RecordedAttribute[] {
  const fields = outer.nested(outer.uint(2, 'the attribute length'), 'the attribute list');
  const attributes: RecordedAttribute[] = [];
  while (fields.remaining > 0) {
    const flags = fields.uint(1, "an attribute's header");
    const type = fields.uint(1, "an attribute's header");
    const length = fields.uint(flags & EXTENDED_LENGTH ? 2 : 1, "an attribute's header");
    const start = fields.skip(length, 'an attribute');
    if (!findAttribute(attributes, type)) attributes.push({ flags, type, start, end: start + length });
    else if (type === MP_REACH_NLRI || type === MP_UNREACH_NLRI)
      throw new DamagedRecord(`attribute ${type} repeats`);
  }
  return attributes;
}

export function checkPrefixLength(length: number, afi: number): number {
  if (length > 8 * addressBytesOf(afi)) throw new DamagedRecord(`a prefix is ${length} bits long`);
  return length;
}

export function readNextHop(fields: Fields): Span {
  const size = fields.uint(1, 'the next hop length');
  if (!NEXT_HOP_SIZES.includes(size)) throw new DamagedRecord(`a next hop is ${size} bytes long`);
  return fields.span(size, 'the next hop');
}

/** Zebra cut long messages short when it dumped them, so the whole prefixes before a cut still count. */
function readPrefixes(fields: Fields, afi: number, addPath: boolean, warn: Warn): RecordedPrefix[] {
  const prefixes: RecordedPrefix[] = [];
  while (fields.remaining > 0) {
    if (addPath && fields.remaining <= PATH_ID_BYTES) break;
    const pathId = addPath ? fields.uint(PATH_ID_BYTES, 'a path identifier') : undefined;
    const length = checkPrefixLength(fields.uint(1, 'a prefix length'), afi);
    const size = (length + 7) >> 3;
    if (size > fields.remaining) {
      warn('its last prefix is incomplete, and was left out');
      return prefixes;
    }
    const start = fields.skip(size, 'a prefix');
    prefixes.push({ start, end: start + size, length, pathId });
  }
  if (fields.remaining > 0) warn('its last path identifier has no prefix, and was left out');
  return prefixes;
}

/** RFC 4760 §3 and §4. Families with other kinds of NLRI give nothing. */
function readMultiprotocol(
  view: DataView,
  attribute: RecordedAttribute,
  addPath: boolean,
  warn: Warn,
): PrefixList[] {
  const fields = new Fields(view, attribute);
  const afi = fields.uint(2, 'the AFI');
  const safi = fields.uint(1, 'the SAFI');
  if ((afi !== AFI_IPV4 && afi !== AFI_IPV6) || safi < SAFI_UNICAST || safi > LAST_PLAIN_SAFI) return [];
  const nextHop = attribute.type === MP_REACH_NLRI ? readNextHop(fields) : undefined;
  // The reserved byte counted SNPAs in RFC 2858.
  for (let snpas = nextHop ? fields.uint(1, 'the reserved byte') : 0; snpas > 0; snpas--) {
    fields.skip(fields.uint(1, 'an SNPA length'), 'an SNPA');
  }
  return [{ afi, safi, nextHop, prefixes: readPrefixes(fields, afi, addPath, warn) }];
}

/** Reads the body of an UPDATE (RFC 4271 §4.3). */
export function readUpdate(
  fields: Fields,
  addPath: boolean,
  warn: Warn,
): Pick<UpdateEntry, 'withdrawn' | 'attributes' | 'announced'> {
  const withdrawn = fields.nested(fields.uint(2, 'the withdrawn routes length'), 'the withdrawn routes');
  const attributes = readAttributes(fields);
  const lists = (nlri: Fields, type: number): PrefixList[] => {
    const prefixes = readPrefixes(nlri, AFI_IPV4, addPath, warn);
    const attribute = findAttribute(attributes, type);
    const multiprotocol = attribute ? readMultiprotocol(fields.view, attribute, addPath, warn) : [];
    if (prefixes.length === 0) return multiprotocol;
    return [{ afi: AFI_IPV4, safi: SAFI_UNICAST, nextHop: undefined, prefixes }, ...multiprotocol];
  };
  return {
    withdrawn: lists(withdrawn, MP_UNREACH_NLRI),
    attributes,
    announced: lists(fields, MP_REACH_NLRI),
  };
}
