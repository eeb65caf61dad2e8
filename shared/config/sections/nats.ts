import * as Schema from 'effect/Schema';
import { formatEndpoint, parseEndpoint } from '../../net/address.ts';
import type { NatsConfig } from '../model.ts';
import { Flag, Text } from '../read/scalars.ts';
import { listOf, optional, Refusal, scalar, withShorthand } from '../read/shapes.ts';
import type { Reading } from '../read/yaml.ts';
import { resolveSecret, SecretReference } from './secret.ts';

const NATS_PORT = 4222;
const WAYS_TO_LOG_IN = ['user', 'token', 'credentialsFile', 'nkeySeedFile'] as const;

const ServerUrl = scalar({
  expected: 'a server, such as nats://127.0.0.1:4222 or tls://127.0.0.1:4222',
  json: { type: 'string' },
  parse: (text) => {
    if (text.includes('@')) {
      return new Refusal(
        'credentials in a URL end up in logs. Remove them, and set nats.user and nats.password, or nats.token.',
      );
    }
    const [, scheme = 'nats', rest = ''] = /^(?:(nats|tls):\/\/)?([^/]*)\/?$/.exec(text.toLowerCase()) ?? [];
    const server = parseEndpoint(rest, NATS_PORT);
    return server && `${scheme}://${formatEndpoint(server)}`;
  },
});

const Tls = Schema.Struct({
  enabled: optional(Flag, 'Default: true, once "tls" is written.'),
  caFile: optional(
    Text,
    "The authority that signed the servers' certificates. Default: those that Node trusts.",
  ),
  certFile: optional(Text, 'A client certificate, in PEM.'),
  keyFile: optional(Text, "The client certificate's private key, in PEM."),
});

export const NatsSection = Schema.Struct({
  servers: optional(listOf(ServerUrl), 'External NATS servers. Default: an embedded one on loopback.'),
  binary: optional(Text, 'The nats-server program to embed. Default: the one on PATH.'),
  user: optional(Text, 'The user name, with "password".'),
  password: optional(SecretReference, 'The password of "user".'),
  token: optional(SecretReference, 'A token to log in with.'),
  credentialsFile: optional(Text, 'A .creds file, with a JWT and its seed.'),
  nkeySeedFile: optional(Text, 'A file that holds an NKey seed.'),
  tls: optional(
    withShorthand(Tls, Flag, (enabled) => ({ enabled })),
    'Requires TLS toward the servers.',
  ),
});

type Written = typeof NatsSection.Type;

function checkNats(written: Written, { report }: Reading): void {
  const [first, ...others] = WAYS_TO_LOG_IN.filter((key) => written[key] !== undefined);
  for (const key of others) report(['nats', key], `"${first}" already says how to log in. Keep one of them.`);
  if ((written.user === undefined) !== (written.password === undefined)) {
    report(['nats', written.user ? 'user' : 'password'], '"user" and "password" go together. Add the other.');
  }
  if ((written.tls?.certFile === undefined) !== (written.tls?.keyFile === undefined)) {
    report(['nats', 'tls'], '"certFile" and "keyFile" go together. Add the other.');
  }
  if (written.servers?.length) {
    if (written.binary)
      report(['nats', 'binary'], 'no server is embedded when "servers" is set. Keep one of them.');
  } else if (first !== undefined || (written.tls && written.tls.enabled !== false)) {
    report(['nats', first ?? 'tls'], 'this applies to external servers only. Add "servers", or remove it.');
  }
}

export function resolveNats(written: Written = {}, reading: Reading): NatsConfig {
  checkNats(written, reading);
  const { servers = [], binary, tls } = written;
  const file = (path: string | undefined): string | null => (path === undefined ? null : reading.file(path));
  const secure = tls ? tls.enabled !== false : servers.some((url) => url.startsWith('tls:'));
  if (!secure && servers.some((url) => url.startsWith('tls:'))) {
    reading.report(['nats', 'tls'], 'TLS is off, but a server is written with tls://. Change one of them.');
  }
  return {
    servers,
    binary: file(binary),
    user: written.user ?? null,
    password: resolveSecret(written.password, reading),
    token: resolveSecret(written.token, reading),
    credentialsFile: file(written.credentialsFile),
    nkeySeedFile: file(written.nkeySeedFile),
    tls: secure
      ? { caFile: file(tls?.caFile), certFile: file(tls?.certFile), keyFile: file(tls?.keyFile) }
      : null,
  };
}
