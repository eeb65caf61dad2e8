import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { seededRandom } from '../net/random.ts';
import {
  attribute,
  bgp4mp,
  mpReach,
  mpUnreach,
  peerIndex,
  print,
  record,
  rib,
  segments,
  tableDump,
  u16,
  u32,
  update,
  updateBody,
} from './dump.fixture.ts';

const folder = mkdtempSync(join(tmpdir(), 'mirrorball-mrt-'));
afterAll(() => rmSync(folder, { recursive: true }));
const hasBgpdump = spawnSync('bgpdump', ['-T']).error === undefined;
beforeEach(({ skip }) => skip(!hasBgpdump, 'bgpdump is not installed'));

async function expectSameAsBgpdump(path) {
  const reference = spawnSync('bgpdump', ['-v', '-m', path], { encoding: 'latin1', maxBuffer: 2 ** 29 });
  const { text, error } = await print(readFileSync(path));
  expect([reference.status, error]).toEqual([0, undefined]);
  const [ours, theirs] = [text.split('\n'), reference.stdout.split('\n')];
  const differing = theirs.findIndex((line, n) => line !== ours[n]);
  expect(ours[differing], `${path}, line ${differing + 1}`).toBe(theirs[differing]);
  expect(ours.length).toBe(theirs.length);
  expect(ours.length).toBeGreaterThan(1);
}

function generateDump(seed) {
  const random = seededRandom(seed);
  const below = (n) => Math.floor(random() * n);
  const pick = (...choices) => choices[below(choices.length)];
  const some = (most, make) => Array.from({ length: below(most + 1) }, make);
  const maybe = (bytes) => (below(2) ? bytes : []);
  const number = () => pick(0, 1, 23456, below(2 ** 16), below(2 ** 32 - 1));
  const ipv4 = () => u32(number());
  const groups = (count) => Array.from({ length: count }, () => u16(pick(0, 0, 1, below(2 ** 16)))).flat();
  const ipv6 = () => pick(groups(8), groups(8), [...Array(10).fill(0), ...u16(pick(0, 0xffff)), ...ipv4()]);
  const path = (asn) =>
    segments(asn, ...some(3, () => [pick(1, 2, 2, 2, 3, 4), number(), ...some(4, number)]));
  const community = () => u32(pick(number(), 0xffff_ff00 + below(5)));
  const nextHop = () => pick(ipv4(), ipv6(), [...ipv6(), ...ipv6()]);
  const prefixes = (afi, addPath) =>
    some(3, () => {
      const length = below(afi === 1 ? 33 : 129);
      return [
        ...(addPath ? u32(number()) : []),
        length,
        ...(afi === 1 ? ipv4() : ipv6()).slice(0, (length + 7) >> 3),
      ];
    }).flat();
  const longPath = (asn) => segments(asn, ...Array.from({ length: 9 }, () => [2, ...Array(255).fill(60000)]));
  const attributes = (asn) => [
    ...maybe(attribute(0x40, 1, [below(4)])),
    ...maybe(
      attribute(0x40, 2, below(60) ? path(asn) : pick(longPath(asn), [9, 1, 0, 0, 0, 0], [2, 9, 0, 0])),
    ),
    ...[3, 4, 5].flatMap((type) => maybe(attribute(0x40, type, ipv4()))),
    ...maybe(attribute(0x40, 6, [])),
    ...maybe(attribute(0xc0, 7, [...pick(asn, asn, u16, u32)(number()), ...ipv4()])),
    ...maybe(attribute(0xc0, 8, [...community(), ...some(below(60) ? 4 : 1500, community).flat()])),
    ...maybe(attribute(0xc0, 17, path(u32))),
    ...maybe(attribute(0xc0, 18, [...u32(number()), ...ipv4()])),
    ...maybe(attribute(0xc0, pick(16, 32, 40, 200), groups(12))),
  ];
  const session = () => ({
    peer: pick('192.0.2.1', '2001:db8:0:1:1:1:1:1'),
    peerAs: number(),
    microseconds: pick(undefined, below(1e6)),
    seconds: number(),
  });
  const message = () => {
    const subtype = pick(1, 4, 6, 7, 8, 9, 10, 11);
    const [afi, addPath, safi] = [pick(1, 2), subtype >= 8, pick(1, 1, 1, 2, 3, 4, 128)];
    const all = [
      ...attributes([1, 6, 8, 10].includes(subtype) ? u16 : u32),
      ...maybe(mpReach(afi, safi, nextHop(), prefixes(afi, addPath))),
      ...maybe(mpUnreach(afi, safi, prefixes(afi, addPath))),
    ];
    return bgp4mp(
      subtype,
      update({ withdrawn: prefixes(1, addPath), attributes: all, announced: prefixes(1, addPath) }),
      session(),
    );
  };
  const table = () => {
    const subtype = pick(2, 2, 3, 4, 4, 5, 8, 9, 10, 11);
    const isIpv6 = [4, 5, 10, 11].includes(subtype);
    const reach = (hop) =>
      pick([], attribute(0x80, 14, [hop.length, ...hop]), mpReach(isIpv6 ? 2 : 1, 1, hop, []));
    const entries = some(3, () => [below(2), [...attributes(u32), ...reach(nextHop())], number()]);
    return rib(
      subtype,
      isIpv6 ? `2001:db8:0:ffff::ff/${below(129)}` : `10.255.255.255/${below(33)}`,
      entries,
    );
  };
  const ends = [0, 1, 192, 0, 2, 1, 0, 2, 192, 0, 2, 2];
  const makers = [
    message,
    message,
    message,
    table,
    table,
    () => bgp4mp(pick(0, 5), [0, below(9), 0, below(9)], session()),
    () => record(16, 0, [0, 1, 0, 2, 0, below(7), 0, below(7)]),
    () => tableDump(`10.1.2.3/${below(33)}`, '192.0.2.1', number(), attributes(u16)),
    () => tableDump('2001:db8::/32', '::1', number(), [...attributes(u16), ...mpReach(2, 1, ipv6(), [])]),
    () => record(5, 1, [...ends, ...updateBody({ attributes: attributes(u16), announced: prefixes(1) })]),
    () => record(5, 3, [...ends.slice(0, 6), 0, 1, 0, 2]),
  ];
  const peers = peerIndex([
    ['192.0.2.1', 64500],
    ['2001:db8::1', 4_200_000_000],
  ]);
  return Buffer.concat([peers, ...Array.from({ length: 1500 }, () => pick(...makers)())]);
}

test.each([1, 2, 3, 4])('prints generated dump %i as bgpdump does', async (seed) => {
  const path = join(folder, `dump-${seed}`);
  writeFileSync(path, generateDump(seed));
  await expectSameAsBgpdump(path);
});

test('prints every sample file as bgpdump does', { timeout: 120_000 }, async ({ skip }) => {
  const samples = process.env.MIRRORBALL_MRT_SAMPLES;
  skip(!samples, 'MIRRORBALL_MRT_SAMPLES does not name a folder of dumps');
  const names = readdirSync(samples).filter((name) => !name.endsWith('.md'));
  expect(names).not.toEqual([]);
  for (const name of names) await expectSameAsBgpdump(join(samples, name));
});
