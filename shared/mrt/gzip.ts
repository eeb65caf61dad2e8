/**
 * One gzip member (RFC 1952). Node's own gunzip drops output that it has already decoded when it meets a cut, a bad
 * checksum or trailing bytes, so the framing is read here and only the inflating is left to zlib.
 */
import { crc32, createInflateRaw, type InflateRaw } from 'node:zlib';
import { viewOf } from '../net/bytes.ts';
import type { Lookahead } from './lookahead.ts';
import { CutOff, UnreadableDump } from './problem.ts';

const HEADER_BYTES = 10;
const FLAGS_AT = 3;
const FHCRC = 2;
const FEXTRA = 4;
const FNAME = 8;
const FCOMMENT = 16;
const TRAILER_BYTES = 8;
/** Deflate expands at most 1,032 times, so one step yields at most 16 MiB. */
const STEP_BYTES = 16_384;
const OUTPUT_CHUNK_BYTES = 65_536;

export function startsGzip(input: Lookahead): boolean {
  return input.startsWith('\x1f\x8b\x08');
}

async function take(input: Lookahead, count: number): Promise<DataView> {
  if (!(await input.fill(count))) throw new CutOff();
  const taken = viewOf(input.bytes.subarray(0, count));
  input.skip(count);
  return taken;
}

async function skipText(input: Lookahead): Promise<void> {
  while (await input.fill(1)) {
    const end = input.bytes.indexOf(0);
    input.skip(end < 0 ? input.bytes.length : end + 1);
    if (end >= 0) return;
  }
}

async function skipHeader(input: Lookahead): Promise<void> {
  const flags = (await take(input, HEADER_BYTES)).getUint8(FLAGS_AT);
  if (flags & FEXTRA) await take(input, (await take(input, 2)).getUint16(0, true));
  if (flags & FNAME) await skipText(input);
  if (flags & FCOMMENT) await skipText(input);
  if (flags & FHCRC) await take(input, 2);
}

function damaged(reason: string): UnreadableDump {
  return new UnreadableDump(`the gzip data is damaged (${reason}); fetch the file again`);
}

function feed(inflater: InflateRaw, bytes: Uint8Array): Promise<Error | null | undefined> {
  return new Promise((resolve) =>
    inflater.removeAllListeners('error').on('error', resolve).write(bytes, resolve),
  );
}

async function* inflate(input: Lookahead): AsyncGenerator<Uint8Array> {
  const output: Uint8Array[] = [];
  const inflater = createInflateRaw({ chunkSize: OUTPUT_CHUNK_BYTES });
  const drain = (): void => {
    for (let chunk; (chunk = inflater.read() as Uint8Array | null);) output.push(chunk);
  };
  inflater.on('readable', drain);
  try {
    for (let more = true; more;) {
      if (!(await input.fill(1))) throw new CutOff();
      const step = input.bytes.subarray(0, STEP_BYTES);
      const before = inflater.bytesWritten;
      const failure = await feed(inflater, step);
      const used = inflater.bytesWritten - before;
      input.skip(used);
      drain();
      yield* output.splice(0);
      if (failure) throw damaged(failure.message);
      more = used === step.length;
    }
  } finally {
    inflater.destroy();
  }
}

export async function* gzipMember(input: Lookahead): AsyncGenerator<Uint8Array> {
  await skipHeader(input);
  let checksum = 0;
  for await (const chunk of inflate(input)) {
    checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if ((await take(input, TRAILER_BYTES)).getUint32(0, true) !== checksum) throw damaged('wrong checksum');
}
