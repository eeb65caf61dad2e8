import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import { credsAuthenticator, nkeyAuthenticator, type NodeConnectionOptions } from '@nats-io/transport-node';
import type { NatsConfig } from '../config/model.ts';
import { revealSecret } from '../config/secret.ts';

export const RECONNECT_WAIT_MS = 100;

function credentials(nats: NatsConfig): NodeConnectionOptions {
  if (nats.credentialsFile) return { authenticator: credsAuthenticator(readFileSync(nats.credentialsFile)) };
  if (nats.nkeySeedFile) {
    return {
      authenticator: nkeyAuthenticator(Buffer.from(revealSecret({ file: nats.nkeySeedFile }).trim())),
    };
  }
  if (nats.token) return { token: revealSecret(nats.token) };
  return nats.user ? { user: nats.user, pass: nats.password ? revealSecret(nats.password) : undefined } : {};
}

/** The client gives TLS no name for a server that it dials by address, and Node then expects `localhost`. */
function identityCheck({ servers }: NatsConfig): Pick<ConnectionOptions, 'checkServerIdentity'> {
  const hosts = servers.map((url) => new URL(url).hostname.replace(/^\[|\]$/g, ''));
  const unnamed = hosts.filter((host) => isIP(host) !== 0 || host === 'localhost');
  return {
    checkServerIdentity(name, certificate) {
      const expected = name === 'localhost' && unnamed.length > 0 ? unnamed : [name];
      const faults = expected.map((host) => checkServerIdentity(host, certificate));
      return faults.includes(undefined) ? undefined : faults[0];
    },
  };
}

/** @throws if a file or variable that holds a credential cannot be read. */
export function connectionOptions(nats: NatsConfig, name: string): NodeConnectionOptions {
  const read = (file: string | null): string | undefined => (file ? readFileSync(file, 'utf8') : undefined);
  return {
    servers: [...nats.servers],
    name,
    ...credentials(nats),
    ...(nats.tls && {
      tls: {
        ...identityCheck(nats),
        ca: read(nats.tls.caFile),
        cert: read(nats.tls.certFile),
        key: read(nats.tls.keyFile),
      },
    }),
    // The client's defaults give up after ten attempts, and take four minutes to notice a cut cable.
    maxReconnectAttempts: -1,
    reconnectTimeWait: RECONNECT_WAIT_MS,
    reconnectJitter: RECONNECT_WAIT_MS,
    reconnectJitterTLS: RECONNECT_WAIT_MS,
    timeout: 2000,
    pingInterval: nats.embedded ? 30_000 : 2000,
    maxPingOut: 2,
    noAsyncTraces: true,
  };
}
