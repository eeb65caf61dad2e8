import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  attribute,
  basics,
  bgp4mp,
  ip,
  mpReach,
  nlri,
  peerIndex,
  print,
  record,
  rib,
  segments,
  tableDump,
  u16,
  u32,
  update,
} from './dump.fixture.ts';
import { UnreadableDump } from './problem.ts';

const announce = update({ attributes: basics([64500, 70000]), announced: nlri('10.1.0.0/16') });
const GOOD = bgp4mp(4, announce);
const GOOD_LINE = 'BGP4MP|1000|A|192.0.2.1|64500|10.1.0.0/16|64500 70000|IGP|192.0.2.9|0|0||NAG||\n';
const PEERS = peerIndex([
  ['192.0.2.1', 64500],
  ['2001:db8::1', 70000],
]);
const as4Attributes = [...basics([1, 23456], u16), ...attribute(0xc0, 17, segments(u32, [2, 70000]))];
const v6Attributes = [...basics([1]), ...mpReach(2, 1, ip('2001:db8::9'), nlri('2001:db8:1::/48#7'))];

const SAMPLES = [
  ['a four-octet message', [GOOD], GOOD_LINE],
  [
    'a two-octet message with AS4_PATH',
    [bgp4mp(1, update({ attributes: as4Attributes, announced: nlri('0.0.0.0/0') }))],
    'BGP4MP|1000|A|192.0.2.1|64500|0.0.0.0/0|1 70000|IGP|192.0.2.9|0|0||NAG||\n',
  ],
  [
    'an extended timestamp',
    [bgp4mp(5, [0, 5, 0, 6], { microseconds: 42 })],
    'BGP4MP_ET|1000.000042|STATE|192.0.2.1|64500|5|6\n',
  ],
  [
    'a sent withdrawal',
    [bgp4mp(7, update({ withdrawn: nlri('10.0.0.0/8') }))],
    'BGP4MP_LOCAL|1000|W|192.0.2.1|64500|10.0.0.0/8\n',
  ],
  [
    'IPv6 with ADD-PATH',
    [bgp4mp(9, update({ attributes: v6Attributes }))],
    'BGP4MP_AP|1000|A|192.0.2.1|64500|2001:db8:1::/48|7|1|IGP|2001:db8::9|0|0||NAG||\n',
  ],
  [
    'TABLE_DUMP',
    [tableDump('10.0.0.0/8', '192.0.2.1', 7, basics([7], u16))],
    'TABLE_DUMP|1000|B|192.0.2.1|7|10.0.0.0/8|7|IGP|192.0.2.9|0|0||NAG||\n',
  ],
  [
    'TABLE_DUMP_V2 with a short MP_REACH_NLRI',
    [PEERS, rib(10, '2001:db8::/32', [[1, attribute(0x80, 14, [16, ...ip('fd00::1')]), 3]])],
    'TABLE_DUMP2_AP|1000|B|2001:db8::1|70000|2001:db8::/32|3||INCOMPLETE|fd00::1|0|0||NAG||\n',
  ],
];
const ALL = Buffer.concat(SAMPLES.flatMap(([, records]) => records));

test.each(SAMPLES)('reads %s', async (_, records, text) => {
  expect(await print(Buffer.concat(records))).toEqual({ text, warnings: [], error: undefined });
});

test('chunk boundaries change nothing', async () => {
  const whole = await print(ALL);
  await fc.assert(
    fc.asyncProperty(fc.array(fc.nat(ALL.length)), async (cuts) => {
      const edges = [0, ...cuts.sort((a, b) => a - b), ALL.length];
      expect(await print(...edges.slice(1).map((end, n) => ALL.subarray(edges[n], end)))).toEqual(whole);
    }),
  );
});

test('a cut anywhere gives the whole records before it, and a warning', async () => {
  for (let extra = 1; extra < GOOD.length; extra++) {
    const { text, warnings, error } = await print(GOOD, GOOD.subarray(0, extra));
    expect({ text, error }).toEqual({ text: GOOD_LINE, error: undefined });
    expect(warnings).toEqual([expect.stringContaining(`up to byte ${GOOD.length}`)]);
  }
});

describe('a damaged record is skipped with its place and reason', () => {
  test.each([
    ['no marker', bgp4mp(4, [0, ...announce.slice(1)])],
    ['33 bits long', bgp4mp(4, update({ withdrawn: [33, 1, 2, 3, 4, 5] }))],
    ['an attribute needs 9 bytes', bgp4mp(4, update({ attributes: [0x40, 1, 9, 0] }))],
    ['next hop is 3 bytes', bgp4mp(4, update({ attributes: mpReach(2, 1, [1, 2, 3], []) }))],
    ['PEER_INDEX_TABLE', rib(2, '10.0.0.0/8', [[0, basics([1])]])],
    ['the peer AS needs', record(16, 4, [])],
  ])('%s', async (reason, damaged) => {
    const { text, warnings } = await print(GOOD, damaged, GOOD);
    expect(text).toBe(GOOD_LINE + GOOD_LINE);
    expect(warnings).toEqual([expect.stringMatching(new RegExp(`byte ${GOOD.length}: damaged.*${reason}`))]);
  });
});

test('routes after a damaged peer table are not credited to the peers of the one before', async () => {
  const { text, warnings } = await print(PEERS, record(13, 1, [1]), rib(2, '10.0.0.0/8', [[0, basics([1])]]));
  expect([text, warnings.length]).toEqual(['', 2]);
});

test('an unsupported type is reported once', async () => {
  const ospf = record(11, 0, [1, 2, 3]);
  expect(await print(ospf, ospf, GOOD)).toMatchObject({
    text: GOOD_LINE,
    warnings: [expect.stringContaining('type 11')],
  });
});

test('endless damage is given up on, with few warnings', async () => {
  const { warnings, error } = await print(Buffer.concat(Array(20_000).fill(record(16, 4, []))));
  expect(error.message).toMatch(/in a row are damaged/);
  expect(warnings).toHaveLength(21);
});

test.each([
  ['text', Buffer.from('router: { id: 10.0.0.1 }\n'), /not an MRT dump/],
  ['a short word', Buffer.from('hi\n'), /not an MRT dump/],
  ['zeros', Buffer.alloc(100), /not an MRT dump/],
  ['xz', Buffer.from('fd377a585a000004e6d6b446', 'hex'), /xzcat/],
  ["bgpdump's output", Buffer.from(GOOD_LINE), /binary dump/],
  [
    'a huge length',
    Buffer.from([...u32(1), 0, 16, 0, 4, ...u32(0xffff_fff0)]),
    /4294967280 bytes, over the limit/,
  ],
])('refuses %s', async (_, bytes, message) => {
  expect((await print(bytes)).error.message).toMatch(message);
});

test('delivers what comes before a header that leads nowhere', async () => {
  expect(await print(Buffer.concat([GOOD, Buffer.alloc(50)]))).toMatchObject({
    text: GOOD_LINE,
    error: expect.any(UnreadableDump),
  });
});

test('no corruption raises anything but UnreadableDump', async () => {
  const edits = fc.array(fc.tuple(fc.nat(ALL.length - 1), fc.nat(255)), { minLength: 1, maxLength: 6 });
  await fc.assert(
    fc.asyncProperty(edits, async (list) => {
      const bytes = Buffer.from(ALL);
      for (const [at, value] of list) bytes[at] = value;
      const { error } = await print(bytes);
      if (error) expect(error).toBeInstanceOf(UnreadableDump);
    }),
    { numRuns: 2000 },
  );
});
