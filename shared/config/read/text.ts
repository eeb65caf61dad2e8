/** Text files, however an editor saved them. */
import { createReadStream } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { messageOf } from '../../telemetry/log.ts';
import { printable } from '../../telemetry/printable.ts';
import { FileError } from './problem.ts';

/** Stands for bytes of a legacy code page. Harmless in a comment; in a value, its meaning is unknown. */
export const UNDECODABLE = '\ufffd';

function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}

/** Without a byte-order mark, and with one kind of line end. */
export function normalizeText(text: string): string {
  return text.replace(/^\ufeff+/, '').replace(/\r{1,2}\n|\r/g, '\n');
}

export function decodeText(bytes: Uint8Array, fileName: string): string {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  if (text.includes('\0')) {
    throw new FileError(printable(`${fileName}: this is not UTF-8 or UTF-16 text. Save it as UTF-8.`));
  }
  return normalizeText(text);
}

function reasonOf(error: unknown): string {
  const errno = error instanceof Error && 'errno' in error ? Number(error.errno) : 0;
  return getSystemErrorMap().get(errno)?.[1] ?? messageOf(error);
}

/** Stops reading at the limit, so that a pipe or a device without end is refused too. */
export async function readText(path: string, maxBytes: number): Promise<string> {
  const chunks: Buffer[] = [];
  try {
    for await (const chunk of createReadStream(path, { end: maxBytes }) as AsyncIterable<Buffer>) {
      chunks.push(chunk);
    }
  } catch (error) {
    throw new FileError(printable(`${path}: cannot read the file: ${reasonOf(error)}.`));
  }
  const bytes = Buffer.concat(chunks);
  if (bytes.length > maxBytes) {
    throw new FileError(printable(`${path}: the file is larger than the limit of ${maxBytes / 1024} KiB.`));
  }
  return decodeText(bytes, path);
}
