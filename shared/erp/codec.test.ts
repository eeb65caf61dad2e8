import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as ip from '../net/ip.ts';
import {
  attach,
  carriesErp,
  detach,
  firstHopOf,
  FLAG,
  readHeader,
  readHeaders,
  type Carried,
} from './codec.ts';
import { bytes, hex, Network, udp } from './network.fixture.ts';

const at = (router: number, host: string) => `fd00000${router} 00000000 00000000 000000${host}`;
const UDP = '30390035 00000000';
/** From host 1 to host 4 with flow label 0xabcde, by router 2 (strict) and domain 3 (loose). */
const ROUTED = hex(
  `
  600..... 0068 2b 3f ${at(1, '0e')} ${at(2, '0e')}
  11 0b fd 02  eb 05 02 200000  000000000000
  ${at(1, '02')}  00000000 00000000 00000000 000abcde  ${at(2, '0e')} ${at(3, '0d')} ${at(4, '02')}
  ${UDP}`.replace('.....', '00000'),
);

const withoutLabel = (packet: Uint8Array) => Uint8Array.from(packet).fill(0, 1, 4);
const changed = (offset: number, value: number) => Uint8Array.from(ROUTED).fill(value, offset, offset + 1);

describe('the ERP header', () => {
  const route = { hops: ['strict', 'fd00:2::e', 'loose', 'fd00:3::d'], onFailure: 'forward', nesting: 3 };
  const line = (more = {}) =>
    new Network('12 23 34', {
      1: { routes: { r: { ...route, ...more } }, traffic: { to: 'fd00:4::/64', routes: 'r' } },
    });
  const original = udp('fd00:1::2', 'fd00:4::2', { flowLabel: 0xabcde });

  it('is written as §4 and §5 say, in a routing header of RFC 8200', () => {
    const network = line();
    network.send(1, original);
    expect(withoutLabel(network.data[0]!.packet)).toEqual(ROUTED);
    expect(network.data[1]!.packet.subarray(24, 50)).toEqual(hex(`${at(3, '0d')} 110bfd01 eb0503 200000`));
  });

  it('has no directions once a flow is set up', () => {
    const network = line({ setup: true });
    network.send(1, original);
    expect(network.data[0]!.packet[44]).toBe(0xfb);
    network.send(1, original);
    expect(withoutLabel(network.data[0]!.packet)).toEqual(
      hex(`60000000 0018 2b 3f ${at(1, '0e')} ${at(2, '0e')} 1101fd01 eb0000 000000 000000000000 ${UDP}`),
    );
  });

  it('gives the source, the flow label and the destination back', () => {
    const header = readHeader(ROUTED) as Carried;
    expect(header).toMatchObject({ flags: 0xe8, nesting: 3, pointer: 2, mask: 0x20_0000, level1: true });
    expect(detach(ROUTED, header, header)).toEqual(
      hex(`600abcde 0008 11 3f ${at(1, '02')} ${at(4, '02')} ${UDP}`),
    );
  });

  it.each([
    ['a length past the packet', 41, 0x0d, 41],
    ['a length too short for the fields', 41, 0, 41],
    ['Segments Left that disagrees', 43, 0, 43],
    ['a saved label without a swapped source', 44, 0x08, 44],
    ['FwdDirLen that disagrees', 45, 4, 45],
    ['a pointer at a saved field', 46, 1, 46],
    ['a pointer past the destination', 46, 5, 46],
    ['a multicast source', 56, 0xff, 56],
    ['a multicast hop', 104, 0xff, 104],
  ])('points at %s', (_, offset, value, fault) => {
    expect(readHeaders(changed(offset, value))).toBe(fault);
  });

  it('has at most 24 directions, and a packet at most 8 headers', () => {
    const header = (count: number) => ({
      flags: 0,
      nesting: 0,
      pointer: 0,
      mask: 0,
      directions: Array<Uint8Array>(count).fill(bytes('fd00:2::e')),
    });
    const nested = (count: number): Uint8Array =>
      count === 0 ? original : attach(nested(count - 1), header(1));
    expect(readHeaders(attach(original, header(24)))).toHaveLength(1);
    expect(readHeaders(attach(original, header(25)))).toBe(45);
    expect(readHeaders(nested(8))).toHaveLength(8);
    expect(readHeaders(nested(9))).toBe(40 + 7 * 32);
  });

  it('is not any other routing header, such as type 0 (RFC 5095)', () => {
    expect([ROUTED, changed(42, 0), changed(42, 4)].map(carriesErp)).toEqual([true, false, false]);
  });

  it('is read as written and comes off whole, also after Hop-by-Hop Options', async () => {
    const address = fc
      .uint8Array({ minLength: 15, maxLength: 15 })
      .map((rest) => Uint8Array.of(0x20, ...rest));
    const fields = fc.record({
      flags: fc
        .subarray([FLAG.mustReportErrors, FLAG.forwardOnFailure, FLAG.setup])
        .map((set) => set.reduce<number>((a, b) => a | b, 0)),
      nesting: fc.nat(7),
      mask: fc.nat(0xff_ffff),
      directions: fc.array(address, { minLength: 1, maxLength: 24 }),
    });
    await fc.assert(
      fc.property(fields, fc.nat(), fc.boolean(), (given, n, options) => {
        const header = { ...given, pointer: firstHopOf(given.flags) + (n % given.directions.length) };
        const ends = {
          source: bytes('fd00:1::2'),
          destination: given.directions.at(-1)!,
          protocol: options ? 0 : 17,
        };
        const packet = ip.encodePacket(ends, hex(options ? `11000104 00000000 ${UDP}` : UDP));
        const routed = attach(packet, header);
        const read = readHeader(routed) as Carried;
        expect(read).toMatchObject({ ...header, at: options ? 48 : 40 });
        expect(detach(routed, read, read)).toEqual(packet);
      }),
    );
  });
});
