/** With the engine that DOCKER_HOST names, through testcontainers. Without one, NATS is the local program. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { startNatsServer } from '../../shared/nats-server/server.fixture.ts';
import { Peer, until } from '../support/peer.ts';
import { startRouter } from '../support/router.ts';
import { find, render, ROOT, TOOLS, whyNoTools } from './tools.fixture.ts';

const {
  DOCKER_HOST,
  MIRRORBALL_IMAGE: IMAGE,
  MIRRORBALL_NATS_IMAGE: NATS_IMAGE = 'nats:2.10.22',
} = process.env;
const whyNoEngine = whyNoTools ?? (DOCKER_HOST ? null : 'DOCKER_HOST names no engine');
const whyNoImage = whyNoEngine ?? (IMAGE ? null : 'MIRRORBALL_IMAGE names no image');
const tool = createRequire(join(TOOLS, 'index.js'));
const PREFIXES = Array.from({ length: 64 }, (_, n) => `20.${n}.0.0/16`);

async function startNats(): Promise<{ settings: object; restart: () => Promise<void> }> {
  if (whyNoEngine !== null) {
    const server = await startNatsServer();
    onTestFinished(server.stop);
    return {
      settings: { servers: [server.url], token: server.config.token },
      restart: () => server.restart(),
    };
  }
  const { NatsContainer } = tool('@testcontainers/nats');
  let container = await new NatsContainer(NATS_IMAGE).start();
  onTestFinished(() => container.stop());
  const { servers, user, pass } = container.getConnectionOptions();
  const samePort = { container: 4222, host: container.getMappedPort(4222) };
  process.env.TEST_NATS_PASSWORD = pass;
  return {
    settings: { servers, user, password: { env: 'TEST_NATS_PASSWORD' } },
    async restart() {
      await container.stop();
      container = await new NatsContainer(NATS_IMAGE).withExposedPorts(samePort).start();
    },
  };
}

test(`routes outlast a restart of NATS (${whyNoEngine ? 'local program' : 'container'})`, async () => {
  const nats = await startNats();
  const groups = { clients: { accept: '127.0.0.0/8', reflectorClient: true } };
  await using router = await startRouter({ nats: nats.settings, bgp: { groups } });
  const [sender, receiver] = [
    await router.peer({ address: '127.0.0.2' }),
    await router.peer({ address: '127.0.0.3' }),
  ];
  sender.announce(PREFIXES.slice(0, 32));
  await receiver.settle(sender);
  const restarted = nats.restart();
  sender.announce(PREFIXES.slice(32));
  await restarted;
  await receiver.settle(sender);
  expect(receiver.changes.map(({ key }) => key).toSorted()).toEqual(PREFIXES.toSorted());
});

describe('the image', () => {
  /** As confined as in the chart. Port 179 is privileged, as on a node, unless `lowestPort` says otherwise. */
  function confined(lowestPort: number, config: object) {
    const container = new (tool('testcontainers').GenericContainer)(IMAGE)
      .withDroppedCapabilities('ALL')
      .withEnvironment({ ROUTER: stringify({ router: { id: '192.0.2.1', asn: 65_000 }, ...config }) })
      .withTmpFs({ '/tmp': 'rw' });
    Object.assign(container.hostConfig, {
      ReadonlyRootfs: true,
      SecurityOpt: lowestPort > 179 ? [] : ['no-new-privileges'],
      Sysctls: { 'net.ipv4.ip_unprivileged_port_start': String(lowestPort) },
    });
    return container;
  }
  const RUN = [
    'sh',
    '-c',
    'echo "$ROUTER" >/tmp/router.yaml; exec mirrorball run --config /tmp/router.yaml "$@"',
    'sh',
  ];
  const logged = (pattern: RegExp) => tool('testcontainers').Wait.forLogMessage(pattern);

  test('is a whole router, without root or any capability', async ({ skip }) => {
    skip(whyNoImage !== null, whyNoImage!);
    const bgp = { groups: { all: { accept: '0.0.0.0/0' } } };
    await using container = await confined(179, { bgp })
      .withEntrypoint(RUN)
      .withExposedPorts(179)
      .withWaitStrategy(logged(/"supervisor","message":"started"/))
      .start();
    const endpoint = { host: '127.0.0.1', port: container.getMappedPort(179) };
    const peer = await Peer.connect(endpoint, { address: '127.0.0.1', id: '192.0.2.2' });
    peer.announce('20.0.0.0/16');
    await until(async () =>
      expect((await container.exec(['mirrorball', 'show', 'routes'])).output).toContain('20.0.0.0/16'),
    );
    peer.close();
    const { output } = await container.exec(['cat', '/proc/1/status']);
    expect(output).toMatch(/Uid:\t65532[^]*CapEff:\t0{16}/);
    const loadKoffi = ['node', '--eval', 'require("/opt/mirrorball/node_modules/koffi")'];
    expect(await container.exec(loadKoffi)).toMatchObject({ exitCode: 0 });
  });

  test("binds a privileged port through the chart's command, and only through that", async ({ skip }) => {
    skip(whyNoImage !== null, whyNoImage!);
    const { command } = find(render({}, 'cilium'), 'Deployment', '-edge').spec.template.spec.containers[0];
    const edge = (prefix: string[], expected: RegExp) =>
      confined(1024, { nats: { servers: '127.0.0.1:4222' } })
        .withAddedCapabilities('NET_BIND_SERVICE')
        .withEntrypoint([...prefix, ...RUN, '--role', 'edge'])
        .withWaitStrategy(logged(expected))
        .start();
    await using refused = await edge([], /Cannot listen for BGP on .*179/);
    await using bound = await edge(command.slice(0, -1), /Cannot reach NATS/);
    const read = async (file: string) => (await bound.exec(['cat', `/proc/1/${file}`])).output;
    await until(async () => expect(await read('net/tcp')).toContain('00000000:00B3 00000000:0000 0A'));
    expect(await read('status')).toMatch(/CapEff:\t0+400\n[^]*NoNewPrivs:\t1/);
    await until(() => expect(refused.exec(['true'])).rejects.toThrow(/not running/));
  });
});

test('the image starts an actor as a supervisor would', () => {
  const [launcher, supervisor] = ['deploy/image/mirrorball', 'shared/actor/actor-process.ts'].map((file) =>
    readFileSync(join(ROOT, file), 'utf8')
      .match(/glibc\.\w+\.\w+=\w+|--[a-z]+(-[a-z]+)+(=\w+)?/g)!
      .toSorted(),
  );
  expect(launcher).toEqual(supervisor);
});
