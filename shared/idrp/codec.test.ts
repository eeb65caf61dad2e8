import { spawnSync } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import * as wire from '../../test/idrp/wire.ts';
import { bytes, ip } from '../../test/support/attributes.ts';
import { bytesOf, toHex, viewOf } from '../net/bytes.ts';
import { rdiOfAs } from '../net/domain-identifier.ts';
import { FAMILIES, IPV4_UNICAST } from '../net/family.ts';
import { KeyTable } from '../rib/key-table.ts';
import { decodeAttributes, encodeAttributes } from './attributes.ts';
import { IdrpError, nameError } from './error.ts';
import { md4 } from './md4.ts';
import { checkOpen, decodeOpen, encodeOpen } from './open.ts';
import { decodeHeader, decodeRefresh, encodeError, encodePdu, encodeRefresh, writeFlow } from './pdu.ts';
import { UpdateWriter } from './update-writer.ts';
import { checkAttributes, decodeUpdate } from './update.ts';
import { Validation } from './validation.ts';

const { announce, attribute, mandatory, openBody, rdi, rdiList, reach, segment, SEQ, wellKnown } = wire;
const hex = (...parts) => toHex(bytes(parts));

/** The code, the subcode and the data of the ERROR PDU. */
function errorOf(parse) {
  try {
    parse();
  } catch (error) {
    if (error instanceof IdrpError) return toHex(encodeError(error, 4096).subarray(30));
    throw error;
  }
  return 'none';
}

const FLOW = { sequence: 0x01020304, acknowledgement: 0xfffefdfc, creditOffered: 200, creditAvailable: 7 };

describe('the header', () => {
  const keepalive = encodePdu(4);
  writeFlow(keepalive, FLOW);

  test('has 30 octets', () => {
    expect(toHex(keepalive)).toBe(hex('85 001e 04 01020304 fffefdfc c8 07', Buffer.alloc(16)));
    expect(decodeHeader(keepalive, 1024)).toEqual({ type: 4, ...FLOW });
  });

  test('is read by tshark', ({ skip }) => {
    if (spawnSync('tshark', ['-v']).status !== 0) skip('tshark is not installed');
    const folder = mkdtempSync(join(tmpdir(), 'idrp-codec-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const file = join(folder, 'keepalive.pcap');
    // It looks for IDRP only in CLNP to a router, here after an LLC header.
    const frame = hex('020000000001 020000000002 002e fefe03 81 0d 01 ff 1c 002b 0000 0100 0100', keepalive);
    spawnSync('text2pcap', ['-', file], { input: `0 ${frame.replace(/../g, '$& ')}\n` });
    const fields = ['li', 'type', 'seq', 'ack', 'credits-offered', 'credits-avail'];
    const words = ['-r', file, '-T', 'fields', ...fields.flatMap((field) => ['-e', `idrp.${field}`])];
    const row = spawnSync('tshark', words, { encoding: 'utf8' }).stdout.trim().split('\t');
    expect(row.map(Number)).toEqual([30, 4, ...Object.values(FLOW)]);
  });

  test.each([
    ['too short', keepalive.subarray(0, 29)],
    ['of another protocol', keepalive.with(0, 0x83)],
    ['of type 0', wire.pdu(0)],
    ['of type 7', wire.pdu(7)],
    ['followed by padding', bytes(keepalive, 0)],
    ['a KEEPALIVE with a body', wire.pdu(4, 0)],
    ['a CEASE with a body', wire.pdu(5, 0)],
    ['a short ERROR', wire.pdu(3, 1)],
    ['a short UPDATE', wire.pdu(2, '000000')],
    ['a short OPEN', wire.pdu(1, Buffer.alloc(9))],
    ['an UPDATE over the maximum size', wire.pdu(2, Buffer.alloc(995))],
    ['an OPEN over 3,000 octets', wire.pdu(1, Buffer.alloc(2971))],
  ])('is refused if %s', (_, pdu) => expect(errorOf(() => decodeHeader(pdu, 1024))).toBe('0000'));

  test('admits the maximum size, and an OPEN of 3,000 octets whatever that is', () => {
    expect(decodeHeader(wire.pdu(2, Buffer.alloc(994)), 1024).type).toBe(2);
    expect(decodeHeader(wire.pdu(1, Buffer.alloc(2970)), 1024).type).toBe(1);
  });
});

describe('validation', () => {
  test.each([
    ['', '31d6cfe0d16ae931b73c59d7e0c089c0'],
    ['abc', 'a448017aaf21d8525fc10ae87aa6729d'],
    ['1234567890'.repeat(8), 'e33b4ddc9c38f2199c3e7b164fcc0536'],
    ['ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789', '043f8582f241db351ce627e153e7f0e4'],
    ['message digest', 'd9130a8164549fe818874806e1c7014b'],
  ])('the checksum of %j is that of RFC 1320', (text, digest) => {
    expect(toHex(md4(Buffer.from(text.slice(0, 2)), Buffer.from(text.slice(2))))).toBe(digest);
  });

  const blank = wire.pdu(2, '00000000', { sequence: 5 });
  test.each([
    ['checksum', undefined, 1, md4(blank)],
    ['hmac', 'key', 2, createHmac('sha256', 'key').update(blank).digest().subarray(0, 16)],
    ['password', 'key', 3, md4(bytes(blank, Buffer.from('key')))],
  ])('%s covers every bit', (kind, password, code, pattern) => {
    const [validation, pdu] = [new Validation(kind, password), Buffer.from(blank)];
    validation.seal(pdu);
    expect([validation.code, toHex(pdu.subarray(14, 30))]).toEqual([code, toHex(pattern)]);
    expect(validation.accepts(pdu)).toBe(true);
    expect(new Validation(kind, 'other').accepts(pdu)).toBe(false);
    for (let bit = 0; bit < 8 * pdu.length; bit++)
      expect(validation.accepts(pdu.with(bit >> 3, pdu[bit >> 3] ^ (1 << (bit & 7))))).toBe(false);
  });
});

const anyRdi = fc.uint8Array({ minLength: 1, maxLength: 20 }).map(toHex);
const anyRdis = fc.array(anyRdi, { maxLength: 5 });
const [octet, word] = [fc.nat(255), fc.nat(2 ** 32 - 1)];

describe('OPEN', () => {
  const OURS = {
    holdTime: 90,
    maxPduSize: 4096,
    domain: rdiOfAs(1),
    confederations: [rdiOfAs(100)],
    authenticationCode: 1,
  };

  test('has no RIB-AttsSet, and its authentication code in a parameter', () => {
    const start = ['01 005a 1000', rdi(1), 1, rdi(100)];
    expect(toHex(encodeOpen(OURS).subarray(30))).toBe(hex(start, '0000'));
    expect(toHex(encodeOpen({ ...OURS, authenticationCode: 3 }).subarray(30))).toBe(
      hex(start, '0004 00010103'),
    );
  });

  test('survives a round trip', () => {
    const opens = fc.record({
      holdTime: fc.oneof(fc.constant(0), fc.integer({ min: 3, max: 0xffff })),
      maxPduSize: fc.integer({ min: 1024, max: 0xffff }),
      domain: anyRdi,
      confederations: anyRdis,
      authenticationCode: fc.constantFrom(1, 2, 3),
    });
    return fc.assert(
      fc.property(opens, (open) => {
        expect(decodeOpen(encodeOpen(open).subarray(30))).toEqual(open);
      }),
    );
  });

  test.each([
    ['none', openBody({ hold: 3, maxPduSize: 1024, parameters: '000103 01aabb' }), undefined],
    ['OPEN_PDU_Error', bytes(openBody(), 0), '0100'],
    ['OPEN_PDU_Error', openBody({ parameters: '000105' }), '0100'],
    ['Unsupported_Version_Number', openBody({ version: 2 }), '0101 0001'],
    ['Bad_Max_PDU_Size', openBody({ maxPduSize: 1023 }), '0102 03ff'],
    ['Bad_Peer_RD', openBody({ domain: 3 }), ['0103', rdi(3)]],
    ['Unsupported_Authentication_Code', openBody({ parameters: '00010104' }), '0104'],
    ['Authentication_Failure', openBody({ parameters: '00010103' }), '0105'],
    ['RDC_Mismatch', openBody({ domain: 1, confederations: [100, 7] }), ['0107', rdiList(100, 7)]],
    ['Unacceptable_Hold_Time', openBody({ hold: 1 }), '0108'],
    ['Unacceptable_Hold_Time', openBody({ hold: 2 }), '0108'],
    ['Unsupported_Optional_Parameter', openBody({ parameters: '000200' }), '0109'],
  ])('error %#: %s', (name, body, expected) => {
    const error = errorOf(() => checkOpen(decodeOpen(body), OURS, rdiOfAs(name === 'RDC_Mismatch' ? 1 : 2)));
    expect(error).toBe(expected ? hex(expected) : 'none');
    if (expected) expect(nameError(...bytes(error))).toBe(name);
  });
});

describe('UPDATE', () => {
  const PATH = segment(SEQ, 2);
  const BASE = mandatory(PATH);
  const PREFIX = reach('10.0.0.0/8');

  test('has every attribute as it is drawn', () => {
    const drawn = bytes(
      '40 01 0004 80000001',
      '40 02 0000',
      '40 03 0017  01 0004 01aa01ab  02 0003 02bbbb  03 0002 01cc  04 0002 01dd',
      '40 04 001d ff  0001 04 c0000201 00  0002 10 20010db8000000000000000000000001 00',
      '40 05 0005 02 01aa 01bb',
      '80 07 0004 fffffffe',
      '40 0c 0001 01',
      '40 0d 0001 09',
      '40 0f 0001 c8',
      ['c0 11 0020', wire.as(9), '000000000000000000000000c0000209'],
      '40 12 0000',
    );
    const attributes = {
      preference: 0x80000001,
      extInfo: true,
      path: [
        [1, 'aa'],
        [1, 'ab'],
        [2, 'bbbb'],
        [3, 'cc'],
        [4, 'dd'],
      ].map(([type, rdi]) => ({ type, rdi })),
      nextHop: { serverAllowed: true, addresses: [ip('192.0.2.1'), ip('2001:db8::1')] },
      include: ['aa', 'bb'],
      med: 0xfffffffe,
      hierarchical: 1,
      hopCount: 9,
      capacity: 200,
      aggregator: { domain: rdiOfAs(9), address: 'c0000209'.padStart(32, '0'), partial: false },
      atomic: true,
    };
    expect(decodeAttributes(drawn)).toEqual(attributes);
    expect(toHex(encodeAttributes(attributes))).toBe(toHex(drawn));
    expect(decodeAttributes(bytes(BASE, '40 06 0003 0101aa')).exclude).toEqual(['aa']);
  });

  test('passes over reserved flags, SNPAs, other families and unknown attributes that are not transitive', () => {
    const hops = wellKnown(4, 1, '0003 02aaaa 00', '0001 04 c0000201 02 03abc0 0c001122334455');
    const others = [
      attribute(0x5f, 2),
      attribute(0x80, 99, 1),
      attribute(0xc0, 98, 2),
      wellKnown(1, '00000007'),
    ];
    const { attributes, reachable } = decodeUpdate(announce([BASE, hops, others], '0003 0002 ffff', PREFIX));
    expect(attributes).toMatchObject({
      preference: 7,
      extInfo: true,
      nextHop: { serverAllowed: false, addresses: [ip('192.0.2.1')] },
    });
    expect(attributes.unknown.map(toHex)).toEqual(['e062000102']);
    expect(reachable.map(({ family }) => family.name)).toEqual(['ipv4-unicast']);
  });

  test('attributes survive a round trip', () => {
    const sixteen = fc.uint8Array({ minLength: 16, maxLength: 16, min: 1 }).map(toHex);
    const any = fc.record(
      {
        preference: word,
        path: fc.array(fc.record({ type: fc.constantFrom(1, 2, 3, 4), rdi: anyRdi }), { minLength: 1 }),
        hopCount: octet,
        capacity: octet,
        extInfo: fc.constant(true),
        nextHop: fc.record({
          serverAllowed: fc.boolean(),
          addresses: fc.subarray([new Uint8Array(4).fill(9), new Uint8Array(16).fill(9)], { minLength: 1 }),
        }),
        med: word,
        hierarchical: octet,
        aggregator: fc.record({ domain: sixteen, address: sixteen, partial: fc.boolean() }),
        atomic: fc.constant(true),
        unknown: fc.uint8Array().map((value) => [Uint8Array.from(attribute(0xe0, 200, value))]),
      },
      { requiredKeys: ['preference', 'path', 'hopCount', 'capacity'] },
    );
    return fc.assert(
      fc.property(any, fc.constantFrom('include', 'exclude'), anyRdis, (rest, list, rdis) => {
        const attributes = { ...rest, [list]: rdis };
        expect(decodeAttributes(Uint8Array.from(encodeAttributes(attributes)))).toEqual(attributes);
      }),
    );
  });

  /** We are AS 1, in 110, which is nested in 100. */
  const LOCAL = {
    domain: rdiOfAs(1),
    confederations: [
      { id: rdiOfAs(100), within: [] },
      { id: rdiOfAs(110), within: [rdiOfAs(100)] },
    ],
  };
  const route = (...attributes) => announce(attributes, PREFIX);
  const quoting = (subcode, whole) => [route(BASE, whole), [2, subcode, whole.subarray(1)]];
  const entering = (...asns) => route(mandatory([segment(wire.ENTRY_SEQ, ...asns), PATH]));

  test.each(
    [
      ['Malformed_Attribute_List', bytes('0000 0010 4002'), '0201'],
      ['Malformed_Attribute_List', route(BASE, '40 02 0001'), '0201'],
      ['Malformed_Attribute_List', route(BASE, wellKnown(8, '0001')), '0201'],
      ['Malformed_Attribute_List', route(BASE, wellKnown(5, rdiList(1)), wellKnown(6, rdiList(5))), '0201'],
      ['Malformed_Attribute_List', ...quoting(1, wellKnown(6, rdiList(5, 110)))],
      ['Malformed_Attribute_List', ...quoting(1, wellKnown(5, rdiList(2, 5)))],
      ['Unrecognized_Well-known_Attribute', ...quoting(2, wellKnown(19, 'aa'))],
      ['Missing_Well-known_Attribute', route(BASE.subarray(8)), '0203 01'],
      ['Missing_Well-known_Attribute', route(BASE.subarray(0, 8), BASE.subarray(-10)), '0203 03'],
      ['Missing_Well-known_Attribute', route(BASE.subarray(0, -10), BASE.subarray(-5)), '0203 0d'],
      ['Missing_Well-known_Attribute', route(BASE.subarray(0, -5)), '0203 0f'],
      ['Attribute_Flags_Error', ...quoting(4, attribute(0x00, 2))],
      ['Attribute_Flags_Error', ...quoting(4, attribute(0x60, 18))],
      ['Attribute_Flags_Error', ...quoting(4, attribute(0xc0, 7, '00000001'))],
      ['Attribute_Length_Error', ...quoting(5, attribute(0x80, 7, '01'))],
      ['Attribute_Length_Error', ...quoting(5, wellKnown(1, '0000000101'))],
      ['Attribute_Length_Error', ...quoting(5, wellKnown(6, 2, rdi(5)))],
      ['RD_Routeing_Loop', route(mandatory(segment(SEQ, 5, 6, 5))), ['0206', rdi(5), segment(SEQ, 5, 6, 5)]],
      ['Invalid_NEXT_HOP_Attribute', ...quoting(7, wellKnown(4, '00 0001 03 c00002 00'))],
      ['Optional_Attribute_Error', ...quoting(8, attribute(0xc0, 17, Buffer.alloc(32)))],
      ['Invalid_Reachability_Information', announce(BASE, '0001 0006 21 0a00000000'), '0209'],
      ['Misconfigured_RDCs', entering(7), '020a'],
      ['Misconfigured_RDCs', entering(100), '020a', [100, 110]],
      ['Misconfigured_RDCs', entering(110, 100), '020a', [100, 110]],
      ['Malformed_NLRI', announce(BASE, '0001 0003 080a'), '020b'],
      ['Malformed_NLRI', announce(BASE, '0001 0002 180a'), '020b'],
      ['Malformed_NLRI', bytes('0002', PREFIX, '0000'), '020b'],
      ['Duplicated_Attributes', route(BASE, BASE), '020c 030d0f'],
      ['Illegal_RD_Path_Segment', route(mandatory([PATH, segment(5, 3)])), ['020d', segment(5, 3)]],
      ['none', entering(100, 110), undefined, [100, 110]],
      ['none', route(BASE, wellKnown(5, rdiList(100))), undefined],
      ['none', route(BASE, wellKnown(5)), undefined],
    ].map((row) => [...row, []].slice(0, 4)),
  )('error %#: %s', (name, body, expected, theirs) => {
    const sender = { domain: rdiOfAs(2), confederations: theirs.map(rdiOfAs) };
    const error = errorOf(() => checkAttributes(decodeUpdate(body).attributes, LOCAL, sender));
    expect(error).toBe(expected ? hex(expected) : 'none');
    if (expected) expect(nameError(...bytes(error))).toBe(name);
  });

  function written(family, keys, maxPduSize, attributes) {
    const [writer, table] = [new UpdateWriter(family, maxPduSize), new KeyTable(family)];
    if (attributes) writer.beginRoute(attributes);
    else writer.beginWithdrawals();
    for (const key of keys) writer.add(table, table.intern(viewOf(bytes(key, '000000')), 0));
    writer.end();
    const [stream, pdus] = [Buffer.from(writer.take()), []];
    for (let at = 0; at < stream.length; at += pdus.at(-1).length)
      pdus.push(stream.subarray(at, at + stream.readUInt16BE(at + 1)));
    return pdus;
  }

  test('announces and withdraws by NLRI', () => {
    const body = (attributes) =>
      toHex(written(IPV4_UNICAST, ['00', '17c00002'], 1024, attributes)[0].subarray(30));
    expect(body(BASE)).toBe(hex('0000 002a', BASE, '0001 0005 00 17c00002'));
    expect(body(undefined)).toBe(hex('0001 0001 0005 00 17c00002 0000'));
  });

  test.each(FAMILIES)('prefixes of $name are packed whole, within the maximum size', (family) => {
    const sizes = fc.constantFrom(1024, 1400, 4096);
    const padding = fc.option(fc.nat(920));
    return fc.assert(
      fc.property(fc.integer({ min: 1, max: 700 }), sizes, padding, (count, size, extra) => {
        const keys = Array.from({ length: count }, (_, n) => {
          const length = 2 + (n % (family.addressBytes - 1));
          return bytes(8 * length, n >> 8, n & 0xff, Buffer.alloc(length - 2, 1));
        });
        const attributes = extra === null ? undefined : bytes(BASE, attribute(0x80, 99, Buffer.alloc(extra)));
        const lists = written(family, keys, size, attributes).flatMap((pdu) => {
          decodeHeader(pdu, Math.min(size, 1400));
          return decodeUpdate(pdu.subarray(30))[attributes ? 'reachable' : 'withdrawn'];
        });
        expect(hex(lists.map(({ prefixes }) => bytesOf(prefixes, 0, prefixes.byteLength)))).toBe(hex(keys));
      }),
      { numRuns: 30 },
    );
  });
});

test('RIB REFRESH has an OpCode, and parameters that are passed over', () => {
  expect(toHex(encodeRefresh(2).subarray(30))).toBe('0200');
  expect(decodeRefresh(bytes('03 03 0901aa'))).toBe(3);
  const errors = ['0000', '0400', '0101'].map((body) => errorOf(() => decodeRefresh(bytes(body))));
  expect(errors).toEqual(['0501', '0501', '0500']);
});

test('an ERROR is cut to the size that the peer accepts', () => {
  expect(encodeError(new IdrpError(2, 6, '', Buffer.alloc(5000)), 1024)).toHaveLength(1024);
});
