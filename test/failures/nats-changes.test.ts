/** What an operator may change about external NATS servers while actors run. */
import { copyFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { Bus } from '../../shared/bus/bus.ts';
import { tryBus } from '../../shared/bus/first-contact.ts';
import { parseConfig } from '../../shared/config/load.ts';
import { until } from './lab.ts';
import { certificate, prepareServer } from './logins.ts';

function actorOn({ nats }, { onTestFinished }) {
  const config = parseConfig(JSON.stringify({ router: { id: '192.0.2.1', asn: 65000 }, nats }), 'test.yaml');
  const log = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const bus = new Bus(config, 'rib.0', log);
  onTestFinished(() => bus.close());
  let heard;
  bus.subscribe('echo', (word) => (heard = word));
  return {
    config,
    log,
    logs: (words) => until(() => expect(JSON.stringify(log.error.mock.calls)).toMatch(words)),
    hears: (word) =>
      until(() => {
        bus.publish('echo', word);
        expect(heard).toBe(word);
      }),
  };
}

describe('an actor', { concurrent: true }, () => {
  test('reads a renewed password', async (context) => {
    const server = await prepareServer(context, 'password');
    const [first, actor] = [await server.start(), actorOn(server, context)];
    await actor.hears('before');
    await first.stop(0);
    writeFileSync(server.nats.password.file, 'renewed');
    await server.start({ authorization: { user: 'router', password: 'renewed' } });
    await actor.hears('after');
  });

  test('reads renewed certificates', async (context) => {
    const server = await prepareServer(context, 'mutual TLS');
    const [first, actor] = [await server.start(), actorOn(server, context)];
    await actor.hears('before');
    await first.stop(0);
    const { certFile, keyFile } = certificate(server.save);
    for (const [key, file] of Object.entries({ caFile: certFile, certFile, keyFile }))
      copyFileSync(file, server.nats.tls[key]);
    await server.start({ tls: { cert_file: certFile, key_file: keyFile, ca_file: certFile, verify: true } });
    await actor.hears('after');
  });

  test('says that it may not subscribe, and subscribes once it may', async (context) => {
    const server = await prepareServer(context, 'password');
    const user = { user: 'router', password: 'open sesame', permissions: { subscribe: { deny: '>' } } };
    const [first, actor] = [
      await server.start({ authorization: { users: [user] } }),
      actorOn(server, context),
    ];
    await actor.logs(/Permissions Violation/);
    await first.stop(0);
    await server.start();
    await actor.hears('after');
  });

  test('does not start on a server whose messages are too small, and says so if it meets one', async (context) => {
    const server = await prepareServer(context, 'open');
    await server.start({ max_payload: 65_536 });
    const { config, log, logs } = actorOn(server, context);
    await logs(/only 65536 bytes: set its max_payload/);
    await expect(tryBus(config.nats, 'rib.0', log)).rejects.toThrow(/^NATS at .* max_payload/);
  });
});
