import { readFileSync } from 'node:fs';
import { connect } from '@nats-io/transport-node';
import { expect, onTestFinished, test } from 'vitest';
import { createLogger } from '../telemetry/log.ts';
import { EmbeddedServer } from './embedded.ts';
import { startNatsServer } from './server.fixture.ts';

async function started() {
  const server = await startNatsServer();
  onTestFinished(server.stop);
  return server;
}

test('admits only its token, on loopback, without JetStream', async () => {
  const { url, token } = await started();
  await expect(connect({ servers: url })).rejects.toThrow(/authorization/i);
  await expect(connect({ servers: url, token: 'wrong' })).rejects.toThrow(/authorization/i);
  const client = await connect({ servers: url, token });
  expect(client.info.host).toBe('127.0.0.1');
  expect(client.info.jetstream).toBeFalsy();
  await client.close();
});

test('keeps its port and token across a restart', async () => {
  const server = await started();
  const before = server.pid();
  await server.restart();
  expect(server.pid()).not.toBe(before);
  await (await connect({ servers: server.url, token: server.token })).close();
});

test.skipIf(process.platform !== 'linux')('keeps the token out of its arguments (needs /proc)', async () => {
  const { pid, token } = await started();
  const words = readFileSync(`/proc/${pid()}/cmdline`, 'utf8');
  expect(words).toContain('nats-server');
  expect(words).not.toContain(token);
});

test('a program that is not a server is named in the error', async () => {
  const server = new EmbeddedServer('/usr/bin/true', createLogger('nats', 'error'));
  await expect(server.start().started).rejects.toThrow('/usr/bin/true did not start: it gave no reason.');
});
