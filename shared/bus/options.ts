import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import {
  credsAuthenticator,
  nkeyAuthenticator,
  type NatsConnection,
  type NodeConnectionOptions,
} from '@nats-io/transport-node';
import type { NatsConfig } from '../config/model.ts';
import { revealSecret } from '../config/secret.ts';

export const RECONNECT_WAIT_MS = 100;
/** The server's default, which batches, chunks and pages are sized for. */
const MIN_PAYLOAD_BYTES = 1 << 20;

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

function readable(file: string | null): string | undefined {
  if (file) readFileSync(file);
  return file ?? undefined;
}

/** Why the server cannot carry our largest messages, if so. */
export function payloadFault({ info }: NatsConnection): string | undefined {
  if (!info || info.max_payload >= MIN_PAYLOAD_BYTES) return undefined;
  return `allows messages of only ${info.max_payload} bytes: set its max_payload to 1MB or more`;
}

/** @throws if a file or variable that holds a credential cannot be read. */
export function connectionOptions(nats: NatsConfig, name: string): NodeConnectionOptions {
  return {
    servers: [...nats.servers],
    name,
    ...credentials(nats),
    ...(nats.tls && {
      tls: {
        ...identityCheck(nats),
        // By name, so that the client reads a renewed certificate when it reconnects.
        caFile: readable(nats.tls.caFile),
        certFile: readable(nats.tls.certFile),
        keyFile: readable(nats.tls.keyFile),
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
