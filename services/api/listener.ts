/** The socket that the API listens on, with its credentials and limits. */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import { ActorError } from '../../shared/actor/launch.ts';
import type { ApiConfig } from '../../shared/config/model.ts';
import { revealSecret } from '../../shared/config/secret.ts';
import { formatEndpoint, socketAddress, formatAddress } from '../../shared/net/address.ts';
import { messageOf } from '../../shared/telemetry/log.ts';
import type { AccessRules } from './access.ts';

const MAX_CONNECTIONS = 1024;
const LIMITS = {
  maxHeaderSize: 16 * 1024,
  headersTimeout: 10_000,
  requestTimeout: 30_000,
  connectionsCheckingInterval: 5000,
};

const ADVICE: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use. Stop the other program, or change api.listen',
  EACCES: 'this user may not use that port. Choose one above 1023 in api.listen',
  EADDRNOTAVAIL: 'this host has no such address. Change api.listen',
  ENOTFOUND: 'the name is unknown. Change api.listen',
};

function readToken({ token }: ApiConfig): string | null {
  try {
    const value = token && revealSecret(token).trim();
    if (value === null || /^[!-~]+$/.test(value)) return value;
    throw new Error('it must be one word of ASCII characters, such as the output of "openssl rand -hex 32"');
  } catch (error) {
    throw new ActorError(`Cannot use api.token: ${messageOf(error)}.`);
  }
}

async function serverFor({ tls }: ApiConfig): Promise<Server> {
  if (!tls) return createServer(LIMITS);
  try {
    const https = await import('node:https');
    const [cert, key] = [readFileSync(tls.certFile), readFileSync(tls.keyFile)];
    return https.createServer({ ...LIMITS, handshakeTimeout: LIMITS.headersTimeout, cert, key });
  } catch (error) {
    throw new ActorError(
      `Cannot use api.tls, which needs a certificate and its key in PEM: ${messageOf(error)}.`,
    );
  }
}

function isLoopback(server: Server): boolean {
  const bound = server.address();
  const address = typeof bound === 'object' && bound ? socketAddress(bound.address) : undefined;
  return address !== undefined && /^(127\.|::1$)/.test(formatAddress(address));
}

/** Rejects with an `ActorError`. */
export async function listen(config: ApiConfig): Promise<{ server: Server; rules: AccessRules }> {
  const token = readToken(config);
  const server = await serverFor(config);
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(config.listen), 'listening').catch((error: NodeJS.ErrnoException) => {
    const reason = ADVICE[error.code ?? ''] ?? error.message;
    throw new ActorError(`The API cannot listen on ${formatEndpoint(config.listen)}: ${reason}.`);
  });
  const hosts = [config.listen.host, ...config.hosts];
  return { server, rules: { loopback: isLoopback(server), hosts, token, protectReads: config.protectReads } };
}
