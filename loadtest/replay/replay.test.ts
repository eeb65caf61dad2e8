import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { encodeMessage, KEEPALIVE } from '../../shared/bgp/header.ts';
import { encodeOpen } from '../../shared/bgp/open.ts';
import { attribute, basics, bgp4mp, mpUnreach, nlri, update } from '../../shared/mrt/dump.fixture.ts';
import { Replay } from './replay.ts';
import { batchesOf } from './replay.fixture.ts';

/** A target that offers IPv4 alone, and reads nothing until a test does. */
async function startTarget() {
  const open = encodeOpen({ myAs: 65000, holdTime: 0, id: 1, capabilities: { fourOctetAs: 65000 } });
  const server = createServer((socket) => {
    socket.on('error', () => {}).write(Buffer.concat([open, encodeMessage(KEEPALIVE, [])]));
    onTestFinished(() => socket.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  const target = { host: '127.0.0.1', port: server.address().port };
  const replay = new Replay({ target, sources: [], asn: 'target', nextHops: [], speed: Infinity });
  return { server, replay, accepted: once(server, 'connection').then(([socket]) => socket) };
}

const ROUTE = {
  attributes: [...basics([1]), ...attribute(0x40, 5, [0, 0, 0, 9])],
  announced: nlri('10.0.0.0/8'),
};

test('ends with End-of-RIB, and counts what the target cannot take', async () => {
  const { replay, accepted } = await startTarget();
  const ipv6 = update({ attributes: mpUnreach(2, 1, nlri('::/0')) });
  const summary = await replay.play(
    batchesOf(bgp4mp(4, update(ROUTE)), bgp4mp(4, ipv6), bgp4mp(7, update(ROUTE))),
  );
  expect(summary).toMatchObject({ recordedPeers: 1, sessions: 1, announced: 1, withdrawn: 0, updates: 1 });
  expect([...summary.skipped.keys()]).toEqual([
    expect.stringContaining('ipv6-unicast'),
    expect.stringContaining('collector'),
  ]);
  const socket = await accepted;
  const [chunks] = await Promise.all([socket.toArray(), replay.close()]);
  expect(Buffer.concat(chunks).includes(Buffer.from([...update(ROUTE), ...update({})]))).toBe(true);
});

test('reads no further while the target is behind', async () => {
  const { replay, accepted } = await startTarget();
  const bulky = { ...ROUTE, attributes: [...ROUTE.attributes, ...attribute(0xc0, 8, Array(4000).fill(1))] };
  const [record, total] = [bgp4mp(4, update(bulky)), 20_000];
  const [batch] = await Array.fromAsync(batchesOf(record));
  let read = 0;
  const playing = replay.play(
    (async function* () {
      for (; read < total; read++) yield batch;
    })(),
  );
  const socket = await accepted;
  for (let before = 0; read === 0 || read !== before; await sleep(100)) before = read;
  expect(read).toBeLessThan(total / 2);
  socket.resume();
  expect((await playing).announced).toBe(total);
  await replay.close();
});

test('says so when nothing listens', async () => {
  const { server, replay } = await startTarget();
  await once(server.close(), 'close');
  await expect(replay.play(batchesOf(bgp4mp(4, update(ROUTE))))).rejects.toThrow(
    /127\.0\.0\.1:\d+: nothing listens/,
  );
});
