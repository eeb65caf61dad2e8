import { spawnSync } from 'node:child_process';
import { Readable } from 'node:stream';
import { constants, gunzipSync, gzipSync } from 'node:zlib';
import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../net/random.ts';
import { decompress } from './decompress.ts';
import { bgp4mp, print } from './dump.fixture.ts';
import { CutOff, UnreadableDump } from './problem.ts';

const bzip2 = (input) => spawnSync('bzip2', ['-1'], { input, maxBuffer: 2 ** 26 }).stdout;
const hasBzip2 = spawnSync('bzip2', ['--help']).error === undefined;
const random = seededRandom(1);
const NOISE = Buffer.from(Array.from({ length: 350_000 }, () => Math.floor(random() ** 3 * 256)));
const STATE = bgp4mp(5, [0, 5, 0, 6]);

async function unpack(bytes, chunkBytes = 65_536) {
  const input = Array.from({ length: Math.ceil(bytes.length / chunkBytes) }, (_, n) =>
    bytes.subarray(n * chunkBytes, (n + 1) * chunkBytes),
  );
  const [chunks, warnings] = [[], []];
  let error;
  try {
    for await (const chunk of decompress(Readable.from(input), (message) => warnings.push(message)))
      chunks.push(chunk);
  } catch (thrown) {
    error = thrown;
  }
  return { output: Buffer.concat(chunks), warnings, error };
}

test('tiny bzip2 streams do not each take the memory of a full block', async () => {
  const empty = Buffer.from('425a683917724538509000000000', 'hex');
  const before = process.memoryUsage().arrayBuffers;
  expect(await unpack(Buffer.concat(Array(6).fill(empty)))).toMatchObject({ error: undefined, warnings: [] });
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(2 * 3_600_000);
});

describe.for([
  ['gzip', gzipSync],
  ['bzip2', bzip2],
])('%s', ([name, pack]) => {
  const check = (title, body) =>
    test(title, ({ skip }) => {
      skip(name === 'bzip2' && !hasBzip2, 'bzip2 is not installed');
      return body();
    });

  check('restores any members, in any chunks', () => {
    const runs = fc.array(fc.tuple(fc.nat(255), fc.oneof(fc.nat(6), fc.nat(600))));
    return fc.assert(
      fc.asyncProperty(
        fc.array(runs, { minLength: 1, maxLength: 3 }),
        fc.integer({ min: 1, max: 99 }),
        async (members, size) => {
          const parts = members.map((list) =>
            Buffer.concat(list.map(([byte, count]) => Buffer.alloc(count, byte))),
          );
          const result = await unpack(Buffer.concat(parts.map((part) => pack(part))), size);
          expect(result).toEqual({ output: Buffer.concat(parts), warnings: [], error: undefined });
        },
      ),
      { numRuns: 40 },
    );
  });

  check('keeps everything before trailing bytes', async () => {
    const { output, warnings } = await unpack(Buffer.concat([pack(NOISE), Buffer.from('<html>')]));
    expect([output.equals(NOISE), warnings.length]).toEqual([true, 1]);
  });

  check('a cut gives all that can be decoded', async () => {
    const packed = pack(NOISE);
    const cut = packed.subarray(0, Math.floor(packed.length * 0.7));
    const { output, error } = await unpack(cut);
    expect(error).toBeInstanceOf(CutOff);
    expect(output.equals(NOISE.subarray(0, output.length))).toBe(true);
    // Two of bzip2's blocks of 100 kB are whole.
    const whole = name === 'gzip' ? gunzipSync(cut, { finishFlush: constants.Z_SYNC_FLUSH }).length : 199_000;
    expect(output.length).toBeGreaterThanOrEqual(whole);
  });

  check('a cut trailer is warned about, and loses no record', async () => {
    const { text, warnings } = await print(pack(STATE).subarray(0, -2));
    expect([text, warnings]).toEqual([(await print(STATE)).text, [expect.stringContaining('cut off')]]);
  });

  check('a changed bit never passes as other data', () => {
    const original = NOISE.subarray(0, 2000);
    const packed = pack(original);
    return fc.assert(
      fc.asyncProperty(fc.integer({ min: 10, max: packed.length - 1 }), fc.nat(7), async (at, bit) => {
        const bytes = Buffer.from(packed);
        bytes[at] ^= 1 << bit;
        const { output, error } = await unpack(bytes);
        expect(
          error ? error instanceof UnreadableDump || error instanceof CutOff : output.equals(original),
        ).toBe(true);
      }),
      { numRuns: 300 },
    );
  });

  check('refuses a bomb', async () => {
    const { output, error } = await unpack(Buffer.concat(Array(1000).fill(pack(Buffer.alloc(2 ** 23)))));
    expect(error.message).toMatch(/compression bomb/);
    expect(output.length).toBeLessThan(2 ** 27);
  });
});

test('passes over every optional field of a gzip header', async () => {
  const packed = gzipSync(STATE);
  const header = Buffer.from([0x1f, 0x8b, 8, 0x1e, 0, 0, 0, 0, 0, 3, 2, 0, 0, 0, 65, 0, 66, 0, 0, 0]);
  expect((await unpack(Buffer.concat([header, packed.subarray(10)]), 3)).output).toEqual(STATE);
});

test('a plain dump from the moment in 2005 that spells "BZh9" is plain', async () => {
  const { text } = await print(bgp4mp(5, [0, 5, 0, 6], { seconds: 0x425a6839 }));
  expect(text).toBe('BGP4MP|1113221177|STATE|192.0.2.1|64500|5|6\n');
});
