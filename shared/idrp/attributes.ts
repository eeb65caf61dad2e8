/** Path attributes (ISO 10747 §6.3.1 and §7.20.3, IDRP for IP §5.3 to §5.5). */
import { toHex } from '../net/bytes.ts';
import type { Rdi } from '../net/domain-identifier.ts';
import { familyOf, IPV4_UNICAST, unicastFamilyOf } from '../net/family.ts';
import { type IdrpError, pduError } from './error.ts';
import { encodeRdiList, PduReader, octets } from './fields.ts';
import { decodeRdPath, encodeRdPath, type RdPath } from './rd-path.ts';

const OPTIONAL = 0x80;
const TRANSITIVE = 0x40;
const PARTIAL = 0x20;
const WELL_KNOWN = TRANSITIVE;
const SERVER_ALLOWED = 0xff;
const ROUTE_SEPARATOR = 1;
/** TRANSIT DELAY, RESIDUAL ERROR, EXPENSE, LOCALLY DEFINED QOS, SECURITY and PRIORITY, which IP does without. */
const DISTINGUISHING = [8, 9, 10, 11, 14, 16];

export interface Attributes {
  readonly preference: number;
  readonly extInfo?: true;
  readonly path: RdPath;
  /** At most one address of each family. */
  readonly nextHop?: { readonly serverAllowed: boolean; readonly addresses: readonly Uint8Array[] };
  readonly include?: readonly Rdi[];
  readonly exclude?: readonly Rdi[];
  readonly med?: number;
  readonly hierarchical?: number;
  readonly hopCount: number;
  readonly capacity: number;
  /** Both have 16 octets. */
  readonly aggregator?: { readonly domain: Rdi; readonly address: Rdi; readonly partial: boolean };
  readonly atomic?: true;
  /** Optional transitive ones, whole and marked as partial. */
  readonly unknown?: readonly Uint8Array[];
}

type Key = Exclude<keyof Attributes, 'unknown'>;

interface Received {
  readonly flags: number;
  readonly value: Uint8Array;
  readonly fields: PduReader;
  readonly malformed: () => IdrpError;
}

interface Codec<Value> {
  /** Undefined where it varies. */
  readonly length?: number;
  read(attribute: Received): Value;
  write(value: Value): ArrayLike<number>;
}

interface Descriptor<Value> extends Codec<Value> {
  readonly type: number;
  readonly name: string;
  readonly flags?: number;
  readonly mandatory?: true;
  /** The subcode for a value that cannot be read. */
  readonly fault?: 'Invalid_NEXT_HOP_Attribute' | 'Optional_Attribute_Error';
}

const PRESENCE: Codec<true> = { length: 0, read: () => true, write: () => [] };
const OCTET: Codec<number> = { length: 1, read: ({ fields }) => fields.number(1), write: (value) => [value] };
const WORD: Codec<number> = {
  length: 4,
  read: ({ fields }) => fields.number(4),
  write: (value) => octets(value, 4),
};
const LIST: Codec<readonly Rdi[]> = {
  read: ({ fields }) => {
    const rdis = fields.more ? fields.rdis() : [];
    fields.end();
    return rdis;
  },
  write: encodeRdiList,
};

function readNextHop({ fields, malformed }: Received): Attributes['nextHop'] & {} {
  const serverAllowed = fields.number(1) === SERVER_ALLOWED;
  const addresses: Uint8Array[] = [];
  do {
    const family = familyOf(fields.number(2), IPV4_UNICAST.safi);
    const address = fields.bytes(fields.number(1));
    // The kernel finds link-layer addresses itself. Their lengths are in semi-octets.
    for (let snpas = fields.number(1); snpas > 0; snpas--) fields.bytes((fields.number(1) + 1) >> 1);
    if (family && address.length !== family.addressBytes) throw malformed();
    if (family && addresses.every(({ length }) => length !== address.length)) addresses.push(address);
  } while (fields.more);
  return { serverAllowed, addresses };
}

const DESCRIPTORS: { readonly [Name in Key]: Descriptor<NonNullable<Attributes[Name]>> } = {
  preference: { type: ROUTE_SEPARATOR, name: 'ROUTE_SEPARATOR', mandatory: true, ...WORD },
  extInfo: { type: 2, name: 'EXT_INFO', ...PRESENCE },
  path: {
    type: 3,
    name: 'RD_PATH',
    mandatory: true,
    read: ({ value, malformed }) => decodeRdPath(value, malformed),
    write: encodeRdPath,
  },
  nextHop: {
    type: 4,
    name: 'NEXT_HOP',
    fault: 'Invalid_NEXT_HOP_Attribute',
    read: readNextHop,
    write: ({ serverAllowed, addresses }) => [
      serverAllowed ? SERVER_ALLOWED : 0,
      ...addresses.flatMap((address) => [
        ...octets(unicastFamilyOf(address).afi, 2),
        address.length,
        ...address,
        0,
      ]),
    ],
  },
  include: { type: 5, name: 'DIST_LIST_INCL', ...LIST },
  exclude: { type: 6, name: 'DIST_LIST_EXCL', ...LIST },
  med: { type: 7, name: 'MULTI_EXIT_DISC', flags: OPTIONAL, ...WORD },
  hierarchical: { type: 12, name: 'HIERARCHICAL_RECORDING', ...OCTET },
  hopCount: { type: 13, name: 'RD_HOP_COUNT', mandatory: true, ...OCTET },
  capacity: { type: 15, name: 'CAPACITY', mandatory: true, ...OCTET },
  aggregator: {
    type: 17,
    name: 'AGGREGATOR',
    flags: OPTIONAL | TRANSITIVE,
    length: 32,
    fault: 'Optional_Attribute_Error',
    read: ({ fields, flags, malformed }) => {
      const [domain, address] = [fields.bytes(16), fields.bytes(16)];
      if (domain.every((octet) => octet === 0)) throw malformed();
      return { domain: toHex(domain), address: toHex(address), partial: (flags & PARTIAL) !== 0 };
    },
    write: ({ domain, address }) => Buffer.from(domain + address, 'hex'),
  },
  atomic: { type: 18, name: 'ATOMIC_AGGREGATE', ...PRESENCE },
};

const ENTRIES = Object.entries(DESCRIPTORS) as [Key, Descriptor<unknown>][];
const BY_TYPE = new Map(ENTRIES.map((entry) => [entry[1].type, entry]));

/** Its type, length and value, as an error quotes it. */
export function quoteAttribute(attributes: Attributes, key: Key): Uint8Array {
  const { type, write } = DESCRIPTORS[key] as Descriptor<unknown>;
  const value = Uint8Array.from(write(attributes[key]));
  return Buffer.concat([Uint8Array.of(type, ...octets(value.length, 2)), value]);
}

export function encodeAttributes(attributes: Attributes): Uint8Array {
  const present = ENTRIES.filter(([key]) => attributes[key] !== undefined);
  const values = present.map(([key, descriptor]) => descriptor.write(attributes[key]));
  const known = Buffer.allocUnsafe(values.reduce((sum, { length }) => sum + 4 + length, 0));
  let at = 0;
  for (const [n, [key, { type, flags = WELL_KNOWN }]] of present.entries()) {
    const partial = key === 'aggregator' && attributes.aggregator!.partial ? PARTIAL : 0;
    known.set([flags | partial, type, ...octets(values[n]!.length, 2)], at);
    known.set(values[n]!, at + 4);
    at += 4 + values[n]!.length;
  }
  return attributes.unknown ? Buffer.concat([known, ...attributes.unknown]) : known;
}

function readKnown(descriptor: Descriptor<unknown>, whole: Uint8Array, value: Uint8Array): unknown {
  const {
    name,
    flags: expected = WELL_KNOWN,
    length = value.length,
    fault = 'Attribute_Length_Error',
  } = descriptor;
  const flags = whole[0]!;
  const fixed = OPTIONAL | TRANSITIVE | (expected === (OPTIONAL | TRANSITIVE) ? 0 : PARTIAL);
  if ((flags & fixed) !== expected)
    throw pduError(
      'update',
      'Attribute_Flags_Error',
      `${name} has the flags 0x${flags.toString(16)}`,
      whole.subarray(1),
    );
  if (length !== value.length)
    throw pduError(
      'update',
      'Attribute_Length_Error',
      `${name} has length ${value.length}`,
      whole.subarray(1),
    );
  const malformed = (): IdrpError => pduError('update', fault, `${name} is malformed`, whole.subarray(1));
  return descriptor.read({ flags, value, fields: new PduReader(value, malformed), malformed });
}

/** What is passed on of it, if anything (§7.11.1). */
function readUnknown(whole: Uint8Array): Uint8Array[] {
  const [flags = 0, type = 0] = whole;
  if (DISTINGUISHING.includes(type))
    throw pduError('update', 'Malformed_Attribute_List', `attribute ${type} is a distinguishing one`);
  if (!(flags & OPTIONAL))
    throw pduError(
      'update',
      'Unrecognized_Well-known_Attribute',
      `attribute ${type} is unknown`,
      whole.subarray(1),
    );
  return flags & TRANSITIVE ? [whole.with(0, OPTIONAL | TRANSITIVE | PARTIAL)] : [];
}

/** The result may share the bytes. @throws IdrpError */
export function decodeAttributes(bytes: Uint8Array): Attributes {
  const fields = new PduReader(bytes, () =>
    pduError('update', 'Malformed_Attribute_List', 'an attribute runs past the end of the list'),
  );
  const found: Partial<Record<keyof Attributes, unknown>> = {};
  const unknown: Uint8Array[] = [];
  const types: number[] = [];
  while (fields.more) {
    const [start, type] = [fields.at, fields.number(2) & 0xff];
    const value = fields.bytes(fields.number(2));
    const [whole, known] = [bytes.subarray(start, fields.at), BY_TYPE.get(type)];
    if (known) found[known[0]] = readKnown(known[1], whole, value);
    else unknown.push(...readUnknown(whole));
    // Without distinguishing attributes, a further separator only replaces the route before it.
    if (type !== ROUTE_SEPARATOR) types.push(type);
  }
  const repeated = types.filter((type, n) => types.indexOf(type) < n);
  if (repeated.length > 0)
    throw pduError('update', 'Duplicated_Attributes', `attribute ${repeated[0]} is there twice`, [
      ...new Set(repeated),
    ]);
  const [, missing] = ENTRIES.find(([key, { mandatory }]) => mandatory && found[key] === undefined) ?? [];
  if (missing)
    throw pduError('update', 'Missing_Well-known_Attribute', `${missing.name} is missing`, [missing.type]);
  if (found.include && found.exclude)
    throw pduError('update', 'Malformed_Attribute_List', 'it has both distribution lists');
  if (unknown.length > 0) found.unknown = unknown;
  return found as Attributes;
}
