import * as Schema from 'effect/Schema';
import type { Secret } from '../model.ts';
import { Text } from '../read/scalars.ts';
import { optional } from '../read/shapes.ts';
import type { Reading } from '../read/yaml.ts';

export const SecretReference = Schema.Struct({
  file: optional(Text, 'The file that holds the secret.'),
  env: optional(Text, 'The environment variable that holds the secret.'),
})
  .annotate({ expected: '{ file: PATH } or { env: NAME }: a secret is never written in the configuration' })
  .check(
    Schema.makeFilter(
      ({ file, env }) => (file === undefined) !== (env === undefined) || 'give either "file" or "env".',
    ),
  );

export function resolveSecret(
  written: typeof SecretReference.Type | undefined,
  reading: Reading,
): Secret | null {
  if (written?.file !== undefined) return { file: reading.file(written.file) };
  return written?.env === undefined ? null : { env: written.env };
}
