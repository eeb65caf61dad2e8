import { expect, test } from 'vitest';
import { Network } from './network.fixture.ts';
import { IdrpPeer } from './peers.fixture.ts';
import * as wire from './wire.ts';

const ROUTES = 100_000;
const PER_PATH = 25;

const prefixOf = (n) => `${20 + (n >> 16)}.${(n >> 8) & 0xff}.${n & 0xff}.0/24`;
const originOf = (n) => 1000 + Math.floor(n / PER_PATH);

test('100,000 routes cross links that lose a tenth of their packets, and arrive exactly', () => {
  const network = new Network(Number(process.env.SEED ?? 1));
  const router = network.router(1, { peers: { 2: {}, 3: {} } });
  const [source, sink] = [new IdrpPeer(router, 2), new IdrpPeer(router, 3)];
  Object.assign(network, { loss: 0.1, jitterMs: 20 });
  for (let first = 0; first < ROUTES; first += PER_PATH) {
    const prefixes = Array.from({ length: PER_PATH }, (_, n) => prefixOf(first + n));
    const attributes = wire.mandatory(wire.segment(wire.SEQ, originOf(first), 2));
    source.connection.write(wire.pdu(wire.UPDATE, wire.announce(attributes, wire.reach(...prefixes))));
  }
  do network.pass(1000);
  while (network.now - network.updatedAt < 3000);
  const wrong = Array.from({ length: ROUTES }, (_, n) => n).filter(
    (n) => sink.table.get(prefixOf(n))?.path !== `AS${originOf(n)} AS2 AS1`,
  );
  expect([wrong, sink.heard.length, router.closes]).toEqual([[], ROUTES, []]);
  expect(network.lost).toBeGreaterThan(500);
});
