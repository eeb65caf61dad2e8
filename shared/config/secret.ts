import { readFileSync } from 'node:fs';
import type { Secret } from './model.ts';
import { decodeText } from './read/text.ts';

/** The value of a secret, without the line ending or byte-order mark that an editor adds to a file. */
export function revealSecret(secret: Secret): string {
  if ('file' in secret) return decodeText(readFileSync(secret.file), secret.file).replace(/\n+$/, '');
  const value = process.env[secret.env];
  if (!value) throw new Error(`the environment variable ${secret.env} is not set`);
  return value;
}
