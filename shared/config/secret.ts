import { readFileSync } from 'node:fs';
import type { IdrpConfig } from './idrp-model.ts';
import type { IdprConfig } from './idpr-model.ts';
import type { BgpConfig, Secret } from './model.ts';
import { decodeText } from './read/text.ts';

/** The value of a secret, without the line ending or byte-order mark that an editor adds to a file. */
export function revealSecret(secret: Secret): string {
  if ('file' in secret) return decodeText(readFileSync(secret.file), secret.file).replace(/\n+$/, '');
  const value = process.env[secret.env];
  if (!value) throw new Error(`the environment variable ${secret.env} is not set`);
  return value;
}

export function placeOf(secret: Secret): string {
  return 'file' in secret ? secret.file : `$${secret.env}`;
}

/** Each that a peer may need, once. */
export function passwordsOf({ groups, neighbors }: BgpConfig, idrp: IdrpConfig | null = null): Secret[] {
  const used = [
    ...groups.filter(({ accept }) => accept.length > 0),
    ...neighbors,
    ...(idrp?.neighbors ?? []),
  ];
  const secrets = used.flatMap(({ settings }) => settings.password ?? []);
  return [...new Map(secrets.map((secret) => [placeOf(secret), secret])).values()];
}

export function idprKeysOf({ key, domains }: IdprConfig): Secret[] {
  return [key, ...domains.map((domain) => domain.key)].filter((one) => one !== null && one !== 'none');
}
