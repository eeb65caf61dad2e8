import { networkInterfaces } from 'node:os';
import koffi from 'koffi';
import { describe, expect, test } from 'vitest';
import { NotificationError } from '../../../shared/bgp/notification.ts';
import {
  END_OF_RIB,
  hex,
  KEEPALIVE,
  message,
  open,
  RESTART,
  RESTART_N,
} from '../../../shared/bgp/session.fixture.ts';
import { CLIENTS, dial, eventually, listening, startEdge, WirePeer } from './sessions.fixture.ts';

const [A, B, C] = ['127.0.1.1', '127.0.1.2', '127.0.1.3'];
const hasIpv6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === '::1');
const BIG_UPDATE = message(2, '00'.repeat(4077));

describe.runIf(process.platform === 'linux')('with the whole of 127/8, which only Linux has', () => {
  test('a session carries messages both ways, and shows in the views', async () => {
    const edge = await startEdge();
    const peer = await edge.session(A, { hold: 30, capabilities: '0200 0600 4904 02 6e31 00' });
    expect(peer.routes.peer).toMatchObject({
      address: A,
      localAddress: '127.0.0.1',
      negotiated: { holdTime: 30 },
    });
    peer.send(END_OF_RIB, message(2, '00'.repeat(65_516)), message(5, '0001 00 01'));
    await eventually(() => peer.routes.refreshes).toEqual([['ipv4-unicast', 0]]);
    expect(peer.routes.updates).toEqual([4, 65_516]);
    peer.routes.outlet.write([END_OF_RIB, BIG_UPDATE]);
    await eventually(() => peer.messages.slice(2)).toEqual([END_OF_RIB, BIG_UPDATE]);
    expect(edge.view(A)).toMatchObject({
      state: 'established',
      group: 'clients',
      routerId: '10.9.9.9',
      hostname: 'n1',
      capabilities: ['route-refresh', 'extended-message', 'hostname'],
      updatesReceived: 2,
    });
    peer.send(message(3, '0602 02 6869'));
    await eventually(() => peer.routes.closed).toBe('hard');
    expect(edge.view(A)).toMatchObject({
      flaps: 1,
      lastError: 'received Cease, Administrative Shutdown: "hi"',
    });
  });

  test('a bad header, a bad UPDATE and a defect each end their own session only', async () => {
    const edge = await startEdge();
    const bystander = await edge.session(B);
    expect(await (await edge.session(A)).send(Buffer.alloc(19)).ended).toBe('1/1');
    for (const { error, codes } of [
      { error: new NotificationError(3, 10, 'bad prefix'), codes: '3/10' },
      { error: new TypeError('oops'), codes: '6/4' },
    ]) {
      const peer = await edge.session(A);
      peer.routes.update = () => {
        throw error;
      };
      expect(await peer.send(END_OF_RIB, END_OF_RIB).ended).toBe(codes);
      expect(edge.logs).toContainEqual(
        expect.objectContaining({ peer: A, reason: expect.stringContaining(error.message) }),
      );
    }
    expect([bystander.routes.closed, edge.sessions.established]).toEqual([null, 1]);
  });

  test('admission takes the neighbour, then the longest range, up to its cap', async () => {
    const edge = await startEdge({
      groups: {
        wide: { asn: 65_000, accept: ['127.0.0.0/16'] },
        narrow: { asn: 65_001, accept: ['127.0.1.0/24'], maxPeers: 1 },
      },
      neighbors: { named: { address: C, asn: 65_002, passive: true } },
    });
    expect(edge.sessions.awaited).toBe(1);
    expect(await dial(edge.port, '127.1.0.1').greet().ended).toBe('6/5');
    const early = dial(edge.port, B);
    await eventually(() => early.messages.length).toBe(1);
    const seated = await edge.session(A, { asn: 65_001, capabilities: RESTART });
    expect(await early.greet({ asn: 65_001 }).ended).toBe('6/5');
    await edge.session(C, { asn: 65_002 });
    expect(edge.sessions.awaited).toBe(0);
    seated.socket.destroy();
    await eventually(() => seated.routes.closed).toBe('graceful');
    expect(await dial(edge.port, B).greet({ asn: 65_001 }).ended).toBe('6/5');
    edge.exchange.forget(A);
    await eventually(() => edge.sessions.peers.held()).toEqual([C]);
    await edge.session(B, { asn: 65_001 });
  });

  test('silent connections and failed peers are bounded', async () => {
    const edge = await startEdge();
    const oldest = dial(edge.port, A);
    await eventually(() => oldest.messages.length).toBe(1);
    dial(edge.port, A);
    await edge.session(A);
    expect(await oldest.ended).toBe('6/7');
    for (let n = 0; n < 300; n++)
      await dial(edge.port, `127.0.${2 + (n >> 7)}.${1 + (n & 127)}`).greet({ asn: 1 }).ended;
    expect(edge.sessions.views()).toHaveLength(257);
    expect(edge.sessions.views().at(-1).lastError).toMatch(/Bad Peer AS.*AS 1,.*AS 65000/);
    expect([edge.sessions.has(A), edge.sessions.has('127.0.2.1')]).toEqual([true, false]);
  });

  test.for([A, '::1'])(
    'a neighbour at %s is dialled, and again after it hangs up',
    async (address, { skip }) => {
      if (address === '::1' && !hasIpv6) skip('this host has no IPv6 loopback');
      const peers = [];
      const server = await listening(address, (socket) =>
        peers.push(new WirePeer(socket).greet({ asn: 65_001 })),
      );
      const edge = await startEdge({
        neighbors: { far: { address, port: server.address().port, asn: 65_001 } },
      });
      await eventually(() => edge.sessions.established).toBe(1);
      peers[0].socket.destroy();
      await eventually(() => edge.exchange.opened.length).toBe(2);
      expect(edge.logs.map((line) => line.message)).toEqual([
        'session established',
        'session closed',
        'session established',
      ]);
    },
  );

  test('both wildcards listen on one port, and a port in use is one sentence', async ({ skip }) => {
    if (!hasIpv6) skip('this host has no IPv6 loopback');
    const edge = await startEdge({ hosts: ['0.0.0.0', '[::]'] });
    await edge.session(A);
    await edge.session('::1');
    await expect(startEdge({ listen: [`127.0.0.1:${edge.port}`] })).rejects.toThrow(
      /^Cannot listen.*:\d+: the port is in use/,
    );
  });

  test.for([
    [A, { asn: 65_001 }, 1],
    [A, { asn: 65_001, multihop: 8 }, 8],
    ['::1', { asn: 65_001, multihop: 9 }, 9],
  ])('packets to %s with %j may travel %i hops', async ([address, settings, hops], { skip }) => {
    if (address === '::1' && !hasIpv6) skip('this host has no IPv6 loopback');
    const groups = { clients: { ...CLIENTS.clients, ...settings } };
    const edge = await startEdge({ groups, hosts: [address === A ? '127.0.0.1' : '[::1]'] });
    const { socket } = (await edge.session(address, settings)).routes.outlet;
    const getsockopt = koffi.load(null).func('int getsockopt(int, int, int, void *, void *)');
    const value = new Int32Array(1);
    getsockopt(socket._handle.fd, ...(address === A ? [0, 2] : [41, 16]), value, Int32Array.of(4));
    expect(value[0]).toBe(hops);
  });

  test('shutdown keeps graceful restart, and isolation ends it', async () => {
    const edge = await startEdge();
    const meet = () => Promise.all([edge.session(A), edge.session(B, { capabilities: RESTART_N })]);
    const endings = (peers) => Promise.all(peers.map(async (peer) => [await peer.ended, peer.routes.closed]));
    const first = await meet();
    edge.sessions.isolate(true);
    expect(await endings(first)).toEqual([
      ['6/2', 'hard'],
      ['6/9', 'hard'],
    ]);
    expect(await dial(edge.port, A).greet().ended).toBe('6/5');
    edge.sessions.isolate(false);
    const second = await meet();
    await edge.sessions.close();
    expect(await endings(second)).toEqual([
      ['6/2', 'hard'],
      [null, 'graceful'],
    ]);
  });

  test('a stall longer than the hold time drops only the peer that was silent', async () => {
    const edge = await startEdge({ timers: { hold: 3 } });
    const [talker, silent] = await Promise.all([edge.session(A), edge.session(B)]);
    await new Promise(setImmediate);
    talker.send(KEEPALIVE);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3200);
    expect(await silent.ended).toBe('4/0');
    expect(talker.routes.closed).toBeNull();
  });

  test('a flood is taken in slices, and to its end even if the peer hangs up', async () => {
    const edge = await startEdge();
    const peer = await edge.session(A);
    let [before, most] = [0, 0];
    peer.socket.end(Buffer.alloc(4000 * 4096, BIG_UPDATE));
    while (peer.routes.closed === null) {
      await new Promise(setImmediate);
      most = Math.max(most, peer.routes.updates.length - before);
      before = peer.routes.updates.length;
    }
    expect(before).toBe(4000);
    expect(most * 4096).toBeLessThanOrEqual(2 * (256 + 64) * 1024);
  });

  test('the outlet reports its queue, and a close does not wait for a peer that has stopped reading', async () => {
    const edge = await startEdge();
    const peer = await edge.session(A);
    const { outlet } = peer.routes;
    const clog = () => {
      peer.socket.pause();
      while (outlet.queuedBytes < 8_000_000) outlet.write(Array(100).fill(BIG_UPDATE));
    };
    clog();
    expect(peer.routes.drains).toBe(0);
    peer.socket.resume();
    await eventually(() => [peer.routes.drains, outlet.queuedBytes]).toEqual([1, 0]);
    clog();
    await edge.sessions.close();
    expect(outlet.socket.destroyed).toBe(true);
    expect(peer.routes.drains).toBe(1);
  });

  test('a NOTIFICATION reaches a peer that is still sending', async () => {
    const edge = await startEdge();
    const peer = dial(edge.port, A).send(open(), KEEPALIVE, hex('00'.repeat(19)), Buffer.alloc(4_000_000));
    expect(await peer.ended).toBe('1/1');
  });
});
