/** Tells an operator, once for a whole `run`, why the external servers cannot be used. */
import { setTimeout as sleep } from 'node:timers/promises';
import {
  AuthorizationError,
  connect,
  type NatsConnection,
  type NodeConnectionOptions,
} from '@nats-io/transport-node';
import type { NatsConfig } from '../config/model.ts';
import { type Logger, messageOf } from '../telemetry/log.ts';
import { connectionOptions, payloadFault } from './options.ts';

const RETRY_MS = 1000;

function loginKeys({ credentialsFile, nkeySeedFile, token, user }: NatsConfig): string {
  if (credentialsFile) return 'check nats.credentialsFile';
  if (nkeySeedFile) return 'check nats.nkeySeedFile';
  if (token) return 'check nats.token';
  if (user) return 'check nats.user and nats.password';
  return 'set nats.user and nats.password, nats.token, nats.credentialsFile or nats.nkeySeedFile';
}

/** The sentence for a failure that waiting will not mend. A login that merely timed out is not one. */
function refusal(nats: NatsConfig, error: unknown): string | undefined {
  const [servers, reason] = [nats.servers.join(', '), messageOf(error).trim()];
  if (error instanceof AuthorizationError && !/timeout/i.test(reason))
    return `NATS at ${servers} refused the login: ${loginKeys(nats)}.`;
  if (/certificate|'tls'/i.test(reason))
    return `Cannot agree on TLS with NATS at ${servers} (${reason}): check nats.tls.`;
  return undefined;
}

/** Options that were tried on a login of our own, since the client would report a bad key as a failed connection. */
function checkedOptions(nats: NatsConfig, name: string): NodeConnectionOptions {
  try {
    const options = connectionOptions(nats, name);
    for (const authenticate of [options.authenticator ?? []].flat()) authenticate('nonce');
    return { ...options, reconnect: false };
  } catch (error) {
    throw new Error(`Cannot read the NATS credentials: ${messageOf(error)}.`, { cause: error });
  }
}

/** Connects once. Returns why no server answered, or null if one let us in; throws if we were refused. */
async function knock(nats: NatsConfig, name: string): Promise<string | null> {
  const options = checkedOptions(nats, name);
  let connection: NatsConnection;
  try {
    connection = await connect(options);
  } catch (error) {
    const sentence = refusal(nats, error);
    if (sentence) throw new Error(sentence, { cause: error });
    return messageOf(error);
  }
  const fault = payloadFault(connection);
  await connection.close();
  if (fault) throw new Error(`NATS at ${nats.servers.join(', ')} ${fault}.`);
  return null;
}

/** Resolves to whether a server answered. Rejects, with a sentence that is ready to print, if it refused us. */
export async function tryBus(nats: NatsConfig, name: string, log: Logger): Promise<boolean> {
  const reason = await knock(nats, name);
  if (reason !== null)
    log.warn(`Cannot reach NATS at ${nats.servers.join(', ')} (${reason}); trying until it answers.`);
  return reason === null;
}

/** Goes on after `tryBus` has had no answer, and rejects as it does. */
export async function awaitBus(
  nats: NatsConfig,
  name: string,
  log: Logger,
  signal: AbortSignal,
): Promise<void> {
  do await sleep(RETRY_MS, undefined, { signal });
  while ((await knock(nats, name)) !== null);
  log.info('reached NATS');
}
