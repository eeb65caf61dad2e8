import { connect } from '@nats-io/transport-node';
import { pack, unpack } from 'msgpackr';
import { describe, expect, test } from 'vitest';
import { Background } from '../../loadtest/routers/background.ts';
import { BUS_FORMAT } from '../../shared/bus/envelope.ts';
import { formatEndpoint } from '../../shared/net/address.ts';
import { freeEndpoints } from '../../shared/net/free-endpoints.ts';
import { MIRRORBALL, until } from './lab.ts';
import { prepareServer } from './logins.ts';
import { loopbackRouter } from './suite.ts';

const PREFIX = '198.51.100.0/24';

async function reflects(from, to = from) {
  const [sender, listener] = [
    await from.peer({ address: '127.1.0.1' }),
    await to.peer({ address: '127.1.0.2' }),
  ];
  sender.announce(PREFIX);
  await listener.hears(PREFIX);
}

async function run({ onTestFinished }, server, keys, ...flags) {
  const [api] = await freeEndpoints(['127.0.0.1']);
  const settings = {
    router: { id: '192.0.2.1', asn: 65000 },
    api: { listen: formatEndpoint(api) },
    bgp: { listen: [] },
    nats: { servers: server.servers, ...keys },
  };
  const running = new Background('run', [
    ...MIRRORBALL,
    'run',
    '--config',
    server.save(JSON.stringify(settings)),
    ...flags,
  ]);
  onTestFinished(() => running.stop(0));
  return running;
}

const exitsWith1 = (running) =>
  until(() => expect(() => running.assertRunning()).toThrow('exited with code 1'));

describe('logging in', { concurrent: true }, () => {
  test.for(['password', 'nkey', 'credentials file', 'mutual TLS'])(
    '%s: a router runs, and a wrong one exits with one sentence',
    async (kind, context) => {
      const server = await prepareServer(context, kind);
      await server.start();
      await reflects(await loopbackRouter(context, { nats: server.nats }));
      for (const [n, [keys, sentence]] of server.wrong.entries()) {
        const running = await run(context, server, keys, ...(n % 2 ? ['--role', 'rib'] : []));
        await until(() => expect(running.output).toMatch(sentence));
        await exitsWith1(running);
        expect(running.output).toMatch(/^mirrorball: .*\.\n$/);
        expect(running.output).not.toContain('barley');
      }
    },
  );

  test('an absent server is named once and awaited, and may still refuse the login', async (context) => {
    const server = await prepareServer(context, 'password');
    const [right, wrong] = [await run(context, server, server.nats), await run(context, server, {})];
    for (const running of [right, wrong]) await until(() => expect(running.output).toContain('"started"'));
    await server.start();
    await until(() => expect(right.output).toContain('"serving"'));
    expect(right.output.match(/^.*"(warn|error)".*$/gm)).toEqual([
      expect.stringContaining(`Cannot reach NATS at ${server.servers}`),
    ]);
    await exitsWith1(wrong);
    expect(wrong.output).toMatch(/^mirrorball: .* refused the login/m);
  });
});

describe('sharing a server', { concurrent: true }, () => {
  async function shared(context, ...routers) {
    const { start, nats } = await prepareServer(context, 'open');
    await start();
    return [nats, ...(await Promise.all(routers.map((router) => loopbackRouter(context, { nats, router }))))];
  }

  test('two routers in one account do not mix', async (context) => {
    const [, one, other] = await shared(context, { id: '192.0.2.1' }, { id: '192.0.2.2' });
    const [sender, listener] = [
      await other.peer({ address: '127.1.0.1' }),
      await other.peer({ address: '127.1.0.2' }),
    ];
    await reflects(one);
    await listener.settle(sender);
    expect([sender.closed, listener.closed, listener.changes]).toEqual([false, false, []]);
    for (const router of [one, other]) expect(await router.actors()).toHaveLength(5);
  });

  test('two supervisors on one host make one router, and replace none of each other', async (context) => {
    const [, one, other] = await shared(context, {}, {});
    await reflects(one, other);
    const actors = await one.actors();
    expect(new Set(actors.map(({ name }) => name)).size).toBe(10);
    expect(actors.filter(({ restarts }) => restarts === 0)).toHaveLength(8);
  });

  test('an actor of another bus format is refused by name, and does no harm', async (context) => {
    const [nats, router] = await shared(context, { name: 'core' });
    const client = await connect(nats);
    context.onTestFinished(() => client.close());
    // Were it believed, its later claim would take the partition from the one that it copies.
    client.subscribe('mirrorball.core.presence', {
      callback(_, { subject, data }) {
        const [format, , body] = unpack(data);
        if (format !== BUS_FORMAT || !body.presence.claim) return;
        const claim = { ...body.presence.claim, term: body.presence.claim.term + 1 };
        const presence = { ...body.presence, id: 'future', name: 'rib.future', claim };
        client.publish(subject, pack([BUS_FORMAT + 1, presence.name, { ...body, presence }]));
      },
    });
    const refusal = `refusing rib.future, which speaks bus format ${BUS_FORMAT + 1} while this actor speaks ${BUS_FORMAT}`;
    await until(() => expect(router.process.output).toContain(refusal));
    await reflects(router);
    expect(await router.actors()).toHaveLength(5);
  });
});
