import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  dial,
  eventually,
  freePort,
  listening,
  WirePeer,
} from '../services/edge/sessions/sessions.fixture.ts';
import { terminate } from '../shared/actor/terminate.ts';
import { RESTART, ROUTER } from '../shared/bgp/session.fixture.ts';
import { parseConfig } from '../shared/config/load.ts';
import { signalProcess } from '../shared/linux/namespace.ts';
import { startNatsServer } from '../shared/nats-server/server.fixture.ts';
import { startRouter } from './support/router.ts';

const [A, B, C, D] = ['127.0.1.1', '127.0.1.2', '127.0.1.3', '127.0.1.4'];

async function startListener(sessionsPerProcess, neighbors = {}) {
  const port = await freePort();
  const bus = await startNatsServer();
  onTestFinished(() => bus.stop());
  const groups = { clients: { asn: 65_000, accept: ['127.0.1.0/24'], maxPeers: 3 } };
  const written = {
    router: ROUTER,
    edge: { sessionsPerProcess },
    log: { level: 'error' },
    bgp: { listen: [`127.0.0.1:${port}`], groups, neighbors },
  };
  const listener = fork(new URL('workers.fixture.ts', import.meta.url), {
    execArgv: [],
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  });
  onTestFinished(() => terminate(listener, 5000));
  const opened = [];
  createInterface(listener.stdout).on('line', (line) => opened.push(JSON.parse(line)));
  listener.send({
    type: 'launch',
    role: 'edge',
    launch: {
      name: 'edge',
      config: { ...parseConfig(JSON.stringify(written), 'test.yaml'), nats: bus.config },
    },
  });
  expect((await once(listener, 'message'))[0]).toEqual({ type: 'started' });
  const session = async (address, fields) => {
    const before = opened.length;
    const peer = dial(port, address).greet(fields);
    const host = () => opened.slice(before).find((each) => each.peer === address);
    await eventually(host).toBeDefined();
    return Object.assign(peer, host());
  };
  return { listener, port, opened, session };
}

describe.runIf(process.platform === 'linux')('with the whole of 127/8, which only Linux has', () => {
  test('a process for each peer: placement, the cap, retirement and shutdown', async () => {
    const { listener, port, session } = await startListener(1);
    const [a, b, c] = await Promise.all([session(A), session(B, { capabilities: RESTART }), session(C)]);
    expect([a.name, b.name, c.name]).toEqual(['edge/w0', 'edge/w1', 'edge/w2']);
    expect(new Set([listener.pid, a.pid, b.pid, c.pid]).size).toBe(4);
    expect(await dial(port, A).greet().ended).toBe('6/7');
    expect(await dial(port, D).greet().ended).toBe('6/5');
    expect(await dial(port, '127.0.2.1').greet().ended).toBe('6/5');
    b.socket.destroy();
    c.socket.destroy();
    await eventually(() => signalProcess(c.pid, 0)).toBe(false);
    // The worker that keeps a restarting peer's routes is not idle.
    expect((await session(B)).pid).toBe(b.pid);
    const d = await session(D);
    expect(d.name).toBe('edge/w2');
    await terminate(listener, 20_000);
    expect([await a.ended, await d.ended, listener.exitCode]).toEqual(['6/2', '6/2', 0]);
    expect([a, b, d].filter(({ pid }) => signalProcess(pid, 0))).toEqual([]);
  });

  test('a killed worker drops only its own sessions, and returns under its name to dial its neighbour', async () => {
    const server = await listening(D, (socket) => new WirePeer(socket).greet());
    const { opened, session } = await startListener(2, {
      far: { address: D, port: server.address().port, asn: 65_000 },
    });
    const [a, b] = await Promise.all([session(A), session(B)]);
    const dialled = () => opened.filter(({ peer }) => peer === D).map(({ name }) => name);
    await eventually(dialled).toEqual(['edge/w0']);
    expect([a.name, b.name]).toEqual(['edge/w0', 'edge/w1']);
    process.kill(a.pid, 'SIGKILL');
    expect(await a.ended).toBeNull();
    await eventually(dialled).toEqual(['edge/w0', 'edge/w0']);
    expect((await session(A)).pid).not.toBe(a.pid);
    expect(b.socket.destroyed).toBe(false);
  });

  test('a peer that returns at another worker keeps its flaps and its last error', async () => {
    await using router = await startRouter({
      edge: { sessionsPerProcess: 2 },
      bgp: { groups: { clients: { accept: '127.0.1.0/24' } } },
    });
    const view = async (address) =>
      (await router.get('/v1/peers')).peers.find((peer) => peer.address === address);
    const join = async (address) => {
      const peer = await router.peer({ address });
      await eventually(() => view(address)).toMatchObject({ state: 'established' });
      const leave = async () => {
        peer.close();
        await eventually(async () => (await view(address)).state).not.toBe('established');
      };
      return { edge: (await view(address)).edge, leave };
    };
    await join(A);
    const b = await join(B);
    await join(C);
    await b.leave();
    const { lastError } = await view(B);
    // The listener gives the place away once the worker has reported it free.
    for (let d = await join(D); d.edge !== b.edge; d = await join(D)) {
      await d.leave();
      await sleep(2000);
    }
    expect((await join(B)).edge).not.toBe(b.edge);
    expect(lastError).toEqual(expect.any(String));
    expect(await view(B)).toMatchObject({ state: 'established', flaps: 1, lastError });
  });
});
