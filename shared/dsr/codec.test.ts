import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { toHex } from '../net/bytes.ts';
import * as ip from '../net/ip.ts';
import { decodePacket, Malformed } from './decode.ts';
import { encodePacket } from './encode.ts';
import { at, hops } from './network.fixture.ts';
import { BROADCAST, EMPTY_PACKET, hopTo, IF_INDEX_ROUTER, routed } from './packet.ts';

const base = { ...EMPTY_PACKET, source: at(1), destination: at(4) };
const direct = routed(base, hops(4));
const error = { type: 1, salvage: 2, source: at(2), destination: at(1), subject: at(3), out: 0 };
const data = { nextHeader: 253, payload: Uint8Array.of(0xaa, 0xbb) };
const outside = (n) => hopTo(at(n), IF_INDEX_ROUTER);

/** Each with the header that RFC 4728 §6 gives it, and fields that tshark must find. */
const STANDARD = [
  [
    { ...base, destination: BROADCAST, request: { id: 0x1234, target: at(4), hops: hops(2), out: 0 } },
    '3b00000c 010a1234 0a000004 0a000002',
    { 'dsr.option.rreq.targetaddress': '10.0.0.4', 'dsr.option.rreq.address': '10.0.0.2' },
  ],
  [
    { ...direct, replies: [[...hops(2), outside(9)]] },
    '3b00000b 020980 0a000002 0a000009',
    { 'dsr.option.rrep.address': '10.0.0.2,10.0.0.9' },
  ],
  [
    { ...direct, errors: [error] },
    '3b000010 030e0102 0a000002 0a000001 0a000003',
    { 'dsr.option.err.unreachablenode': '10.0.0.3' },
  ],
  [
    { ...direct, errors: [{ ...error, type: 3, subject: 0x9f }] },
    '3b00000d 030b0302 0a000002 0a000001 9f',
    { 'dsr.option.err.type': '3' },
  ],
  [
    { ...direct, acks: [{ id: 7, source: at(1), destination: at(4) }] },
    '3b00000c 200a0007 0a000001 0a000004',
    { 'dsr.option.ack.dest': '10.0.0.4' },
  ],
  [
    { ...routed({ ...base, ...data }, hops(2, 3, 4), 1, 5), ackRequest: 9 },
    'fd000010 a0020009 600a0141 0a000002 0a000003 aabb',
    { 'dsr.option.srcrt.segsleft': '1', 'dsr.option.ackreq.id': '0x0009' },
  ],
  [routed(base, [outside(2), ...hops(3), outside(4)], 1), '3b00000c 600ac001 0a000002 0a000003', {}],
  [{ ...direct, ...data, replies: [hops(2)] }, 'fd000008 020500 0a000002 e0 aabb', {}],
  [
    { ...direct, ...data, replies: [hops(2), hops(3)] },
    'fd000010 020500 0a000002 020500 0a000003 0000 aabb',
    {},
  ],
];

function carrying(header, destination = [10, 0, 0, 4]) {
  const addresses = { source: Uint8Array.of(10, 0, 0, 1), destination: Uint8Array.from(destination) };
  const bytes = typeof header === 'string' ? Buffer.from(header.replaceAll(' ', ''), 'hex') : header;
  return ip.encodePacket({ ...addresses, protocol: 48 }, bytes);
}

test.each(STANDARD)('the layout of RFC 4728, case %#', (packet, header) => {
  expect(toHex(ip.payloadOf(encodePacket(packet)))).toBe(header.replaceAll(' ', ''));
  expect(decodePacket(encodePacket(packet))).toEqual(packet);
});

test('tshark reads every standard option', ({ skip }) => {
  if (spawnSync('tshark', ['-v']).status !== 0) skip('tshark is not installed');
  const folder = mkdtempSync(join(tmpdir(), 'dsr-codec-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const input = STANDARD.map(([packet]) => `0 ${toHex(encodePacket(packet)).replace(/../g, '$& ')}\n`).join(
    '',
  );
  const file = join(folder, 'options.pcap');
  spawnSync('text2pcap', ['-l', '101', '-', file], { input });
  const fields = ['dsr.len', '_ws.malformed', ...STANDARD.flatMap(([, , found]) => Object.keys(found))];
  const words = ['-r', file, '-T', 'fields', ...fields.flatMap((field) => ['-e', field])];
  const rows = spawnSync('tshark', words, { encoding: 'utf8' }).stdout.split('\n').slice(0, -1);
  expect(
    rows.map((row) => Object.fromEntries(row.split('\t').map((cell, n) => [fields[n], cell]))),
  ).toMatchObject(
    STANDARD.map(([, header, found]) => ({
      'dsr.len': String(parseInt(header.slice(4, 8), 16)),
      '_ws.malformed': '',
      ...found,
    })),
  );
});

test('interface indexes follow the option that they belong to', () => {
  const packet = routed(base, [{ address: at(2), out: 0, in: 1 }, hopTo(at(4), 2)]);
  expect(toHex(ip.payloadOf(encodePacket(packet)))).toBe('3b00000e' + '600600010a000002' + '3e0400010200');
});

test.each([
  '3b00000c 030a0200 0a000002 0a000001',
  '3b000012 03108100 0a000002 0a000001 0a000004 0007',
  '3b000012 03100100 0a000002 0a000001 0a000003 abcd',
])('an error of another type, or with an extension, is passed on as it came: %s', (header) => {
  expect(encodePacket(decodePacket(carrying(header)))).toEqual(carrying(header));
});

test('an acknowledgement request may carry an extension', () => {
  expect(decodePacket(carrying('3b000008 a0060009 0a000001')).ackRequest).toBe(9);
});

test.each([
  ['3b00', 'header is cut short'],
  ['3b800000', 'flow state'],
  ['3b000004 0000', 'runs past the packet'],
  ['3b000001 01', 'runs past the header'],
  ['3b000009 01071234 0a000004 0a', 'part of an address'],
  ['3b000010 01061234 0a000004 01061234 0a000004', 'more than one request'],
  ['3b000003 020100', 'holds no route'],
  ['3b00000c 030a0100 0a000002 0a000001', 'cut short'],
  ['3b000008 60060002 0a000002', 'more segments'],
  ['3b000008 60060041 0a000002', 'more segments'],
  ['3b000008 60060001 e0000001', 'not that of a node'],
  ['3b000004 60024000', 'no gateway'],
  ['3b000007 60020000 3e017e', 'reserved'],
  ['3b000003 a00100', 'cut short'],
  ['3b000003 200100', 'wrong length'],
  ['3b000082' + '0400'.repeat(65), 'more than 64 options'],
])('%s is malformed', (header, problem) => {
  expect(decodePacket(carrying(header))).toEqual(expect.any(Malformed));
  expect(decodePacket(carrying(header)).message).toContain(problem);
});

const node = fc.integer({ min: 1, max: 250 }).map(at);
const index = fc.nat(3);
const route = fc.array(fc.record({ address: node, out: index, in: index }), { minLength: 1, maxLength: 32 });
const word = fc.nat(0xffff);
const few = (item) => fc.array(item, { maxLength: 3 });
const packets = fc
  .tuple(
    fc.record({
      id: word,
      dontFragment: fc.boolean(),
      ipOptions: fc.constantFrom(new Uint8Array(), Uint8Array.of(1, 1, 1, 0)),
      replies: few(route),
      errors: few(
        fc.record({ subject: node, salvage: fc.nat(15), out: index }).map((own) => ({ ...error, ...own })),
      ),
      acks: few(fc.record({ id: word, source: node, destination: node })),
      unknown: few(fc.record({ type: fc.integer({ min: 4, max: 31 }), data: fc.uint8Array() })),
      payload: fc.uint8Array(),
    }),
    route,
    word,
    fc.boolean(),
  )
  .map(([fields, path, n, asks]) => {
    const packet = { ...base, ...fields, nextHeader: 6, destination: path.at(-1).address };
    if (asks) return { ...packet, request: { id: n, target: at(9), hops: path, out: n % 3 } };
    return { ...routed(packet, path, n % path.length), ackRequest: n };
  });

test('a packet survives a round trip, and its data stays aligned', () => {
  return fc.assert(
    fc.property(packets, (packet) => {
      const bytes = encodePacket(packet);
      expect(decodePacket(bytes)).toEqual(packet);
      expect((bytes.length - packet.payload.length) % 4).toBe(0);
    }),
  );
});

test('a damaged header is refused, or read as something that can be written again', () => {
  return fc.assert(
    fc.property(packets, fc.array(fc.tuple(fc.nat(60), fc.nat(255))), (packet, faults) => {
      const header = ip.payloadOf(encodePacket(packet));
      for (const [place, value] of faults.slice(0, 3)) header[place] = value;
      const read = decodePacket(carrying(header));
      if (!(read instanceof Malformed)) expect(decodePacket(encodePacket(read))).toEqual(read);
    }),
  );
});
