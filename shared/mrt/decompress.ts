/** Plain, gzip or bzip2 input, told apart by content. */
import { bzip2Stream, startsBzip2 } from './bzip2.ts';
import { gzipMember, startsGzip } from './gzip.ts';
import { Lookahead } from './lookahead.ts';
import { UnreadableDump, type Warn } from './problem.ts';

const SIGNATURE_BYTES = 10;
/** Public dumps expand 5 to 30 times. */
const MAX_EXPANSION = 250;
const FREE_EXPANSION_BYTES = 64 * 2 ** 20;

const COMPRESSIONS = [
  { name: 'gzip', starts: startsGzip, decode: gzipMember },
  { name: 'bzip2', starts: startsBzip2, decode: bzip2Stream },
];
type Compression = (typeof COMPRESSIONS)[number];

async function* plain(input: Lookahead): AsyncGenerator<Uint8Array> {
  while (await input.fill(1)) {
    const chunk = input.bytes;
    input.skip(chunk.length);
    yield chunk;
  }
}

async function* members(input: Lookahead, compression: Compression, warn: Warn): AsyncGenerator<Uint8Array> {
  let produced = 0;
  while (compression.starts(input)) {
    for await (const chunk of compression.decode(input)) {
      produced += chunk.length;
      if (produced > FREE_EXPANSION_BYTES + MAX_EXPANSION * input.consumed) {
        throw new UnreadableDump(
          `the ${compression.name} data expands more than ${MAX_EXPANSION} times, like a compression bomb; ` +
            'if you trust the file, unpack it first',
        );
      }
      yield chunk;
    }
    await input.fill(SIGNATURE_BYTES);
  }
  if (input.bytes.length > 0) {
    warn(
      `what follows the ${compression.name} data, from byte ${input.consumed}, is cut off or foreign; ignored`,
    );
  }
}

export async function* decompress(source: AsyncIterable<Uint8Array>, warn: Warn): AsyncGenerator<Uint8Array> {
  const input = new Lookahead(source);
  try {
    await input.fill(SIGNATURE_BYTES);
    const compression = COMPRESSIONS.find(({ starts }) => starts(input));
    yield* compression ? members(input, compression, warn) : plain(input);
  } finally {
    await input.close();
  }
}
