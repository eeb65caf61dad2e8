import { readFileSync } from 'node:fs';
import type { Secret } from './model.ts';

/** The value of a secret, without the line ending or byte-order mark that an editor adds to a file. */
export function revealSecret(secret: Secret): string {
  if ('file' in secret) return readFileSync(secret.file, 'utf8').replace(/^\uFEFF|[\r\n]+$/g, '');
  const value = process.env[secret.env];
  if (!value) throw new Error(`the environment variable ${secret.env} is not set`);
  return value;
}
