import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { IPV4_UNICAST, IPV6_UNICAST } from '../../shared/net/family.ts';
import { endOfRib, SyntheticPeer } from './session.ts';

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const MARKER = 'ff'.repeat(16);
const KEEPALIVE = `${MARKER} 0013 04`;
/** AS 65000, with the four-octet capability alone. */
const open = (holdTime = '005a') => `${MARKER} 0025 01 04 fde8 ${holdTime} 0a000001 08 0206 4104 0000fde8`;

async function dial(greeting, options = {}) {
  const heard = { bytes: [], updates: [], errors: [] };
  const server = createServer((socket) => {
    heard.socket = socket.on('error', () => {}).on('data', (chunk) => heard.bytes.push(chunk));
    socket.write(hex(greeting));
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const target = { host: '127.0.0.1', port: server.address().port };
  const peer = await SyntheticPeer.connect(
    { target, asn: 4_200_000_000, identifier: 0xc6120001, families: [IPV4_UNICAST], ...options },
    {
      update: (_, start, end) => heard.updates.push(end - start),
      closed: (error) => heard.errors.push(error.message),
    },
  );
  onTestFinished(() => peer.destroy());
  return { peer, heard, sent: () => Buffer.concat(heard.bytes).toString('hex') };
}

test('opens with AS_TRANS, answers with a KEEPALIVE, and closes with a Cease', async () => {
  const { peer, heard, sent } = await dial(open() + KEEPALIVE);
  expect(peer.lacking()).toBeNull();
  peer.send(endOfRib(IPV6_UNICAST));
  await peer.close();
  const ours = `${MARKER} 002b 01 04 5ba0 00b4 c6120001 0e 020c 0104 00010001 4104 fa56ea00`;
  const rest = `${KEEPALIVE} ${MARKER} 001d 02 0000 0006 800f03 000201 ${MARKER} 0016 03 0602 00`;
  await expect.poll(sent).toBe(hex(ours + rest).toString('hex'));
  expect(heard.errors).toEqual([]);
});

test('names what the target does not offer', async () => {
  const greeting = open() + KEEPALIVE;
  expect((await dial(greeting, { families: [IPV6_UNICAST] })).peer.lacking()).toBe('ipv6-unicast');
  const addPath = { send: false, receive: true };
  expect((await dial(greeting, { addPath })).peer.lacking()).toBe('ADD-PATH for ipv4-unicast');
});

test('a refusal is told in words, and whether to try again', async () => {
  await expect(dial(`${MARKER} 0015 03 0202`)).rejects.toMatchObject({
    message: expect.stringMatching(/no session to 127.0.0.1:\d+: the target sent .*Bad Peer AS/),
    passing: false,
  });
  await expect(dial(`${MARKER} 0015 03 0605`)).rejects.toMatchObject({ passing: true });
  await expect(dial(KEEPALIVE)).rejects.toThrow('KEEPALIVE came out of turn');
});

test('holds back what it sends until the target reads', async () => {
  const { peer, heard } = await dial(open() + KEEPALIVE);
  heard.socket.pause();
  peer.send(new Uint8Array(64 << 20));
  expect(peer.queuedBytes).toBeGreaterThan(0);
  const drained = peer.drained();
  heard.socket.resume();
  await drained;
  expect(peer.queuedBytes).toBe(0);
});

test('a paused peer reads nothing but keeps alive, and a silent target is dropped', async () => {
  const { peer, heard, sent } = await dial(open('0003') + KEEPALIVE);
  peer.pause();
  heard.socket.write(endOfRib(IPV4_UNICAST));
  await expect.poll(() => sent().split('001304').length, { timeout: 20_000 }).toBeGreaterThan(2);
  expect(heard.updates).toEqual([]);
  peer.resume();
  await expect.poll(() => heard.errors[0], { timeout: 20_000 }).toMatch(/silent for the hold time of 3 s/);
  expect(heard.updates).toEqual([4]);
});
