import * as Schema from 'effect/Schema';
import { type ApiConfig, DEFAULT_API } from '../model.ts';
import { endpoint, HostName } from '../read/addresses.ts';
import { Flag, Text } from '../read/scalars.ts';
import { listOf, optional, required } from '../read/shapes.ts';
import type { Reading } from '../read/yaml.ts';
import { resolveSecret, SecretReference } from './secret.ts';

export const ApiSection = Schema.Struct({
  listen: optional(
    endpoint(DEFAULT_API.port, 'addresses or names'),
    'Where the API listens. Default: 127.0.0.1:8179.',
  ),
  hosts: optional(listOf(HostName), 'Names that the API is reached by. Addresses and localhost always work.'),
  token: optional(SecretReference, 'The bearer token for calls that change something.'),
  protectReads: optional(Flag, 'Whether reading needs the token too. Default: false.'),
  tls: optional(
    Schema.Struct({
      certFile: required(Text, 'The certificate chain, in PEM.'),
      keyFile: required(Text, 'The private key, in PEM.'),
    }),
    'Serves HTTPS instead of HTTP.',
  ),
});

export function resolveApi(written: typeof ApiSection.Type = {}, reading: Reading): ApiConfig {
  const { listen = DEFAULT_API, hosts = [], token, protectReads = false, tls } = written;
  if (protectReads && !token) {
    reading.report(['api', 'protectReads'], 'there is no token to ask for. Add "token: { file: PATH }".');
  }
  return {
    listen,
    hosts,
    token: resolveSecret(token, reading),
    protectReads,
    tls: tls ? { certFile: reading.file(tls.certFile), keyFile: reading.file(tls.keyFile) } : null,
  };
}
