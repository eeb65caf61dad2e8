/** An UPDATE's way through the router, without tables or sockets. The test peer's codec writes and reads the bytes. */
import * as fc from 'fast-check';
import { expect } from 'vitest';
import { bytes } from '../../../test/support/attributes.ts';
import { HEADER_BYTES, nlri, readUpdate } from '../../../test/support/messages.ts';
import { formatAddress, formatPrefix, prefixOf } from '../../net/address.ts';
import { bytesOf, viewOf } from '../../net/bytes.ts';
import { FAMILIES, IPV4_UNICAST } from '../../net/family.ts';
import { Draft } from '../../policy/draft.ts';
import { KeyTable } from '../../rib/key-table.ts';
import { exported, Exporter } from '../routes/export.ts';
import { UpdateScanner } from './scanner.ts';
import { buildSet, builtSet } from './set-builder.ts';
import { UpdateWriter } from './update-writer.ts';

export const ROUTER = { asn: 65_000, publicAsn: 65_000, id: 0x0a000001, clusterId: 0x0a000002 };
export const BASIC = { origin: 0, asPath: '64500', nextHop: '192.0.2.1', localPref: 100 };

/** One scanner and one writer serve every test, as they serve every message in the router. */
const scanner = new UpdateScanner();
const writer = new UpdateWriter();

export function sender({ addPathReceive = false, extendedNextHopReceive = false, ...rest } = {}) {
  return {
    external: false,
    client: true,
    fourOctetAs: true,
    peerAsn: 65_000,
    peerId: 0x0a000009,
    families: FAMILIES.map((family) => ({ family, addPathReceive, extendedNextHopReceive })),
    ...rest,
  };
}

/** The view ends with the message, so that reading past it throws. */
export function scan(message, from = sender()) {
  scanner.scan(viewOf(message), HEADER_BYTES, message.length, from);
  return scanner;
}

/** The stored set of the message's routes, or undefined if there can be none. */
export function setOf(message, from = sender()) {
  const { announced, reachable, withdrawFault } = scan(message, from);
  const run = reachable.family ? reachable : announced;
  const length = withdrawFault || !run.family ? -1 : buildSet(viewOf(message), scanner, run, from);
  return length < 0 ? undefined : bytesOf(builtSet, 0, length).slice();
}

export function profile(settings = {}) {
  return {
    family: IPV4_UNICAST,
    maxMessageBytes: 65_535,
    addPath: false,
    open: true,
    external: false,
    client: true,
    fourOctetAs: true,
    depth: 1,
    router: ROUTER,
    stages: [],
    subnets: [],
    nextHop: null,
    extendedNextHop: false,
    longLivedCapable: false,
    ownAddress: settings.nextHop,
    ...settings,
  };
}

export function refusalOf(set, to) {
  return new Exporter(to).judge(new Draft(), viewOf(set), 0, set.length);
}

export function advertisementOf(set, to) {
  const [exporter, route] = [new Exporter({ ...to, extendedNextHop: true }), new Draft()];
  expect(exporter.judge(route, viewOf(set), 0, set.length)).toBeUndefined();
  const length = exporter.write(route, 1);
  return viewOf(bytesOf(exported, 0, length).slice());
}

/** The messages that announce the prefixes or, without an advertisement, withdraw them. Path identifiers count from 0. */
export function write(prefixes, advertisement, to) {
  const table = new KeyTable(to.family);
  if (advertisement) writer.beginAnnouncements(to, advertisement, 0, advertisement.byteLength);
  else writer.beginWithdrawals(to);
  for (const [n, prefix] of prefixes.entries()) {
    const id = table.intern(viewOf(nlri(prefix)), 0);
    table.hold(id);
    writer.add(table, id, n);
  }
  writer.end();
  const messages = [];
  for (let rest = bytes(writer.take()); rest.length > 0; rest = rest.subarray(messages.at(-1).length))
    messages.push(rest.subarray(0, Math.max(HEADER_BYTES, rest.readUInt16BE(16))));
  return messages;
}

export function read(message, to) {
  const dialect = { asnBytes: to.fourOctetAs ? 4 : 2, addPath: to.addPath ? [4, 6] : [] };
  return readUpdate(message.subarray(HEADER_BYTES), dialect).changes;
}

/** The UPDATE that peers of that profile are sent for a route in the message. */
export function relay(message, from = sender(), to = profile()) {
  const prefix = to.family === IPV4_UNICAST ? '10.0.0.0/8' : '2001:db8::/32';
  return write([prefix], advertisementOf(setOf(message, from), to), to)[0];
}

/** The attributes in that UPDATE. */
export function relayed(message, from = sender(), to = profile()) {
  return read(relay(message, from, to), to)[0].attributes;
}

const octets = (size) => fc.uint8Array({ minLength: size, maxLength: size });
const hex = (value) => bytes(value).toString('hex');
const some = (item) => fc.array(item, { minLength: 1, maxLength: 80, size: 'max' });
const uint32 = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const asn = fc.oneof(fc.integer({ min: 1, max: 20_000 }), fc.integer({ min: 65_536, max: 2 ** 32 - 1 }));
const address = octets(4).map(formatAddress);

export const anyPrefix = ({ addressBytes }) =>
  fc.tuple(octets(addressBytes), fc.nat(8 * addressBytes)).map((parts) => formatPrefix(prefixOf(...parts)));

const segment = fc
  .tuple(fc.boolean(), fc.oneof(some(asn), fc.array(asn, { minLength: 254, maxLength: 255 })))
  .map(([isSet, asns]) => (isSet ? `{${asns.join(',')}}` : asns.join(' ')));

const unknown = fc.record({
  flags: fc.constant(0xe0),
  type: fc.oneof(fc.constantFrom(0, 11, 19, 255), fc.integer({ min: 40, max: 255 })),
  value: fc.uint8Array({ maxLength: 300, size: 'max' }).map(hex),
});

/** Well-formed attributes of an IPv4 route that has not been reflected. */
export const anyAttributes = fc.record(
  {
    origin: fc.nat(2),
    asPath: fc
      .array(segment, { maxLength: 3 })
      .map((segments) => segments.join(' | ').replace(/(?<=\}) \|| \|(?= \{)/g, '')),
    nextHop: address,
    localPref: uint32,
    med: uint32,
    atomicAggregate: fc.constant(true),
    aggregator: fc.tuple(asn, address).map((parts) => parts.join(' ')),
    communities: some(fc.tuple(fc.nat(0xfffe), fc.nat(0xffff)).map((parts) => parts.join(':'))),
    extendedCommunities: some(octets(8).map(hex)),
    largeCommunities: some(fc.tuple(uint32, uint32, uint32).map((parts) => parts.join(':'))).map((all) => [
      ...new Set(all),
    ]),
    other: fc
      .uniqueArray(unknown, { minLength: 1, maxLength: 4, selector: ({ type }) => type })
      .map((all) => all.map((one) => ({ ...one })).toSorted((a, b) => a.type - b.type)),
  },
  { requiredKeys: ['origin', 'asPath', 'nextHop', 'localPref'] },
);
