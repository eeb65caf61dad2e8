/** Valid BGP messages, field by field, from so few values that they meet each other in the tables. */
import { bytes, ip, u16, u32 } from '../support/attributes.ts';
import { afi, message, nlri, OPEN, UPDATE, type Dialect, type Version } from '../support/messages.ts';
import type { Chance } from './chance.ts';
import { counted, framed, sized, unsigned, type Piece } from './piece.ts';

const PREFIXES = {
  4: ['0.0.0.0/0', '20.0.0.0/8', '20.1.0.0/16', '20.1.2.0/23', '30.1.2.3/32', '30.0.0.0/9'],
  6: ['::/0', '2001:db8::/32', '2001:db8:1::/48', '2a00::1/128', '2a00:8000::/17'],
};
const ASNS = [1, 2, 23_456, 64_500, 64_512, 65_001, 4_200_000_000, 70_000];
const COMMUNITIES = ['fde80001', 'fde80002', '00010001', 'ffff0000', 'ffff0006', 'ffff0007', 'ffffff01'];

export const bgpMessage = (type: number, ...parts: Piece[]) =>
  framed((body) => message(type, body), ...parts);

/** It takes the extended length when its value has grown. */
function attribute(flags: number, type: number, ...value: Piece[]): Piece {
  const frame = (body: Buffer) => {
    const [first = 0, code = 0] = body;
    const length = Math.max(0, body.length - 2);
    const long = length > 0xff || first & 0x10;
    return bytes(long ? first | 0x10 : first, code, long ? u16(length) : length, body.subarray(2));
  };
  return framed(frame, flags, type, ...value);
}

export function prefix(chance: Chance, version: Version, addPath: boolean): Piece {
  return [addPath ? u32(chance.below(3)) : [], nlri(chance.pick(PREFIXES[version]))];
}

function path(chance: Chance, asnBytes: number, first: Piece[]): Piece[] {
  const asn = () => unsigned(asnBytes, chance.pick(ASNS));
  const segment = () => [chance.pick([2, 2, 2, 2, 2, 2, 1, 1, 3]), counted(1, ...chance.several(4, asn))];
  return [...first, ...chance.several(2, segment)];
}

export function attributes(chance: Chance, asnBytes: number, peerAsn = 64_500): Piece[] {
  const optional = [
    () => attribute(0x80, 4, u32(chance.below(3))),
    () => attribute(0x40, 6),
    () => attribute(0xc0, 7, unsigned(asnBytes, chance.pick(ASNS)), ip('192.0.2.7')),
    () => attribute(0xc0, 8, ...chance.several(3, () => chance.pick(COMMUNITIES))),
    () => attribute(0x80, 9, ip('192.0.2.8')),
    () => attribute(0x80, 10, ip('192.0.2.9'), ip('192.0.2.10')),
    () => attribute(0xc0, 16, '0002fde800000001', '4300000000000002'),
    () => attribute(0xc0, 17, ...path(chance, 4, [])),
    () => attribute(0xc0, 18, u32(70_000), ip('192.0.2.7')),
    () => attribute(0xc0, 32, [u32(65_000), u32(1), u32(chance.below(3))]),
    () => attribute(0xc0, 35, u32(chance.pick(ASNS))),
    () =>
      attribute(chance.pick([0xc0, 0xe0, 0x80, 0xd0]), 19 + chance.below(30), chance.bytes(chance.below(12))),
  ];
  return [
    attribute(0x40, 1, chance.below(3)),
    attribute(0x40, 2, ...path(chance, asnBytes, [[2, counted(1, unsigned(asnBytes, peerAsn))]])),
    attribute(0x40, 3, ip('192.0.2.1')),
    attribute(0x40, 5, u32(chance.pick([0, 100, 100, 200]))),
    ...chance.some(optional, 4).map((make) => make()),
  ];
}

export function nextHop6(chance: Chance): Piece {
  return sized(1, ip('2001:db8:ffff::1'), chance.oneIn(3) ? ip('fe80::1') : []);
}

export function update(chance: Chance, { asnBytes, addPath }: Dialect, peerAsn?: number): Piece {
  const version = chance.pick<Version>([4, 6, 6]);
  const prefixes = (of: Version) => chance.several(3, () => prefix(chance, of, addPath.includes(of)));
  const multiprotocol = [
    ...chance.some([attribute(0x80, 14, afi(version), 1, nextHop6(chance), 0, ...prefixes(version))]),
    ...chance.some([attribute(0x80, 15, afi(version), 1, ...prefixes(version))], 5),
  ];
  return bgpMessage(
    UPDATE,
    sized(2, ...(chance.oneIn(4) ? prefixes(4) : [])),
    sized(2, ...(chance.oneIn(10) ? [] : attributes(chance, asnBytes, peerAsn)), ...multiprotocol),
    chance.oneIn(3) ? [] : prefixes(4),
  );
}

export function open(chance: Chance, asn: number, id: string): Piece {
  const perFamily = (...rest: Piece[]) => ([4, 6] as const).map((version) => [afi(version), 1, ...rest]);
  const capability = (code: number, ...value: Piece[]) => [code, sized(1, ...value)];
  const capabilities = [
    capability(1, afi(4), 0, 1),
    capability(1, afi(6), 0, 1),
    ...chance.some([
      capability(2),
      capability(5, '0001 0001 0002'),
      capability(6),
      capability(64, u16(chance.pick([0, 0x4000, 0x8000]) | 120), ...perFamily(0x80)),
      capability(65, u32(asn)),
      capability(69, ...perFamily(1 + chance.below(3))),
      capability(70),
      capability(71, ...perFamily(0x80, unsigned(3, 300))),
      capability(73, sized(1, Buffer.from('peer')), sized(1, Buffer.from('example'))),
    ]),
  ];
  const parameters = chance.oneIn(4)
    ? ['ffff', sized(2, [2, sized(2, ...capabilities)])]
    : sized(1, [2, sized(1, ...capabilities)]);
  return bgpMessage(OPEN, 4, u16(asn), u16(chance.pick([0, 3, 90])), ip(id), parameters);
}
