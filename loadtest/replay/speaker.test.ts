import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  attribute,
  basics,
  bgp4mp,
  ip,
  mpReach,
  mpUnreach,
  nlri,
  peerIndex,
  print,
  rib,
  segments,
  u16,
  u32,
  update,
} from '../../shared/mrt/dump.fixture.ts';
import { parseAddress } from '../../shared/net/address.ts';
import { FAMILIES } from '../../shared/net/family.ts';
import { RouteTable } from '../../shared/rib/route-table.ts';
import { batchesOf } from './replay.fixture.ts';
import { Speaker } from './speaker.ts';

/** Plays records through one speaker. Gives its messages, and the fields that `mrt` prints for them from the action on. */
async function speak(records, { addPath = false, ...terms } = {}) {
  const [tables, skipped] = [FAMILIES.map((family) => new RouteTable(family)), []];
  const families = FAMILIES.map((family) => ({ family, addPathSend: addPath, extendedNextHopSend: false }));
  const spareNextHops = ['192.0.2.200', '2001:db8::200'].map(parseAddress);
  const all = { fourOctetAs: true, nextHops: [], spareNextHops, maxSendBytes: 4096, families, ...terms };
  const speaker = new Speaker(all, tables, (reason) => skipped.push(reason));
  for await (const batch of batchesOf(...records)) {
    for (const entry of batch) {
      if (entry.kind === 'state') speaker.lose(entry.peer.address.join());
      else speaker.play(entry.peer.address.join(), entry);
    }
  }
  speaker.flush();
  const messages = [];
  for (
    let rest = Buffer.from(speaker.packer.take());
    rest.length > 0;
    rest = rest.subarray(rest.readUInt16BE(16))
  ) {
    messages.push([...rest.subarray(0, rest.readUInt16BE(16))]);
  }
  const { text } = await print(
    ...messages.map((message) => bgp4mp(addPath ? 9 : all.fourOctetAs ? 4 : 1, message)),
  );
  const lines = text
    .split('\n')
    .slice(0, -1)
    .map((line) => line.split('|').toSpliced(3, 2).slice(2));
  return { messages, lines, skipped, tables };
}

const PREFIX = nlri('10.0.0.0/8');
const announcing = (attributes, subtype = 4) => [bgp4mp(subtype, update({ attributes, announced: PREFIX }))];
const LOCAL_PREF_100 = attribute(0x40, 5, u32(100));
const OLD_SPEAKERS = [
  ...basics([1, 23456], u16),
  ...LOCAL_PREF_100,
  ...attribute(0xc0, 7, [...u16(23456), 1, 2, 3, 4]),
  ...attribute(0xc0, 17, segments(u32, [2, 70000])),
  ...attribute(0xc0, 18, [...u32(70000), 1, 2, 3, 4]),
];
const NEW_SPEAKERS = [
  ...basics([1, 70000]),
  ...LOCAL_PREF_100,
  ...attribute(0xc0, 7, [...u32(70000), 1, 2, 3, 4]),
];

test('a two-octet record is merged and widened', async () => {
  const { messages } = await speak(announcing(OLD_SPEAKERS, 1));
  expect(messages).toEqual([update({ attributes: NEW_SPEAKERS, announced: PREFIX })]);
});

test('a two-octet target gets AS_TRANS and the four-octet attributes', async () => {
  const { messages } = await speak(announcing(NEW_SPEAKERS), { fourOctetAs: false });
  const attributes = [
    ...OLD_SPEAKERS.slice(0, -20),
    ...attribute(0xc0, 17, segments(u32, [2, 1, 70000])),
    ...OLD_SPEAKERS.slice(-11),
  ];
  expect(messages).toEqual([update({ attributes, announced: PREFIX })]);
});

test.each([
  [7, [7, 1, 2]],
  [1, [1, 2]],
])('eBGP as AS %i leads the path, and sends nothing internal', async (externalAsn, path) => {
  const recorded = [...basics([1, 2]), ...LOCAL_PREF_100, ...attribute(0x80, 9, ip('1.1.1.1'))];
  const { messages } = await speak(announcing(recorded), { externalAsn });
  expect(messages).toEqual([update({ attributes: basics(path), announced: PREFIX })]);
});

test('a table entry without attributes gets the mandatory ones', async () => {
  const { lines } = await speak([
    peerIndex([['0.0.0.0', 0]]),
    rib(2, '10.0.0.0/8', [[0, []]]),
    rib(4, '::/0', [[0, []]]),
  ]);
  expect(lines.map((line) => line.slice(1, 6))).toEqual([
    ['10.0.0.0/8', '', 'INCOMPLETE', '192.0.2.200', '100'],
    ['::/0', '', 'INCOMPLETE', '2001:db8::200', '100'],
  ]);
});

test.each([
  ['are malformed', [...attribute(0x40, 1, [0]), ...attribute(0x40, 2, [2, 9, 0])]],
  ['do not fit', [...basics([1]), ...attribute(0xc0, 8, Array(4060).fill(1))]],
])('a route whose attributes %s withdraws the one before', async (reason, attributes) => {
  const { lines, skipped } = await speak([...announcing(basics([1])), ...announcing(attributes)]);
  expect([lines.map(([action]) => action), skipped]).toEqual([['A', 'W'], [expect.stringContaining(reason)]]);
});

test.each([
  [2, (n) => `10.${n >> 8}.${n & 255}.0/24`, 4],
  [4, (n) => `2001:db8:${(n + 1).toString(16)}::/48`, 6],
])(
  'a table of subtype %i is packed by attribute set, and withdrawn with its peer',
  async (subtype, prefixOf, packed) => {
    const prefixes = Array.from({ length: 3000 }, (_, n) => prefixOf(n));
    const records = [
      peerIndex([['192.0.2.1', 1]]),
      ...prefixes.map((prefix, n) => rib(subtype, prefix, [[0, basics([1 + (n % 2)])]])),
    ];
    expect((await speak(records)).messages).toHaveLength(packed);
    const { lines, messages } = await speak([...records, bgp4mp(5, [0, 6, 0, 1])]);
    expect(lines.map(([action, prefix]) => `${action}${prefix}`).sort((a, b) => a.localeCompare(b))).toEqual(
      prefixes.map((prefix) => `W${prefix}`).sort((a, b) => a.localeCompare(b)),
    );
    expect(Math.max(...messages.map(({ length }) => length))).toBeLessThanOrEqual(4096);
  },
);

test('a table entry never takes the attributes of an earlier, different one', async () => {
  const path = (prefix, asn) => rib(2, prefix, [[0, basics([asn])]]);
  const { lines } = await speak([
    peerIndex([['192.0.2.1', 1]]),
    path('1.0.0.0/8', 1),
    path('2.0.0.0/8', 1),
    path('3.0.0.0/8', 2),
    bgp4mp(
      4,
      update({ withdrawn: nlri('3.0.0.0/8'), attributes: basics([3]), announced: nlri('4.0.0.0/8') }),
    ),
    path('5.0.0.0/8', 2),
  ]);
  expect(lines.map((line) => line.slice(1, 3).join())).toEqual([
    '1.0.0.0/8,1',
    '2.0.0.0/8,1',
    '3.0.0.0/8',
    '4.0.0.0/8,3',
    '5.0.0.0/8,2',
  ]);
});

test('the target always ends up with what the recorded peers still announce', async () => {
  const prefixes = ['10.0.0.0/8', '10.0.0.0/9', '2001:db8::/32'];
  const step = fc.tuple(
    fc.constantFrom('A', 'A', 'W', 'W', 'down'),
    fc.nat(2),
    fc.constantFrom(...prefixes),
    fc.nat(1),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), fc.boolean(), async (steps, addPath) => {
      const model = new Map();
      const records = steps.map(([action, number, prefix, pathId], n) => {
        const [peer, key, isIpv6] = [`192.0.2.${number}`, nlri(`${prefix}#${pathId}`), prefix.includes(':')];
        if (action === 'down') {
          for (const name of model.keys()) if (name.startsWith(peer)) model.delete(name);
          return bgp4mp(5, [0, 6, 0, 1], { peer });
        }
        if (action === 'W') {
          model.delete(`${peer} ${prefix} ${pathId}`);
          return bgp4mp(9, update(isIpv6 ? { attributes: mpUnreach(2, 1, key) } : { withdrawn: key }), {
            peer,
          });
        }
        model.set(`${peer} ${prefix} ${pathId}`, `${prefix} ${n + 1}`);
        const attributes = [...basics([n + 1]), ...(isIpv6 ? mpReach(2, 1, ip('fd00::1'), key) : [])];
        return bgp4mp(9, update({ attributes, announced: isIpv6 ? [] : key }), { peer });
      });
      const { lines, tables } = await speak([peerIndex([]), ...records], { addPath });
      const held = new Map();
      for (const [action, prefix, ...rest] of lines) {
        const name = addPath ? `${prefix} ${rest.shift()}` : prefix;
        if (action === 'W') held.delete(name);
        else held.set(name, `${prefix} ${rest[0]}`);
      }
      const live = [...model.values()];
      expect(live).toEqual(expect.arrayContaining([...held.values()]));
      const livePrefixes = new Set(live.map((route) => route.split(' ')[0])).size;
      expect(held.size).toBe(addPath ? live.length : livePrefixes);
      expect(tables[0].prefixes.size + tables[1].prefixes.size).toBe(livePrefixes);
      expect(tables[0].pool.size + tables[1].pool.size).toBe(live.length);
    }),
    { numRuns: 300 },
  );
});
