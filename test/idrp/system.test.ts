/** Two real routers, and a neighbour in the test that writes its PDUs by hand on a raw socket. */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { Line } from '../../loadtest/forwarding/line.ts';
import { Validation } from '../../shared/idrp/validation.ts';
import { whyNoNamespaces } from '../../shared/linux/namespace.ts';
import { openRawSender, receiveRaw } from '../../shared/linux/packet-sockets.ts';
import { hopLimitOf, payloadOf } from '../../shared/net/ip.ts';
import { ip } from '../support/attributes.ts';
import { startRouter } from '../support/router.ts';
import * as wire from './wire.ts';

const [P, Q, OWN, WHOLE] = ['20.0.0.0/16', '21.0.0.0/16', '30.1.0.0/16', '30.0.0.0/8'];
const EAST = 'fd00:2::2';
const SECRET = 'between the two';
const soon = (read) => expect.poll(read, { timeout: 60_000, interval: 100 });
const hex = (bytes) => bytes.toString('hex');

/** It acknowledges what comes in order, and notes it. */
class West {
  heard = [];
  sequence = 1;
  ack = 0;

  constructor(namespace) {
    const sender = (source) =>
      openRawSender({ protocol: 45, destination: ip('10.0.1.1'), source: ip(source), hopLimit: 1 }, () => {});
    namespace.ip('address add 10.0.1.9/24 dev wire');
    namespace.enter(() => {
      [this.socket, this.stranger] = [sender('10.0.1.2'), sender('10.0.1.9')];
      this.receiver = receiveRaw(4, 45, ({ bytes }) => this.#receive(bytes));
    });
  }

  send(type, body = [], socket = this.socket) {
    const pdu = wire.pdu(type, body, { sequence: this.sequence, ack: this.ack });
    new Validation('checksum').seal(pdu);
    socket.send(pdu);
    if (socket === this.socket && type !== wire.KEEPALIVE) this.sequence++;
    return pdu;
  }

  announce(prefix, more = []) {
    const attributes = [wire.mandatory(wire.segment(wire.SEQ, 9, 2)), more];
    return this.send(wire.UPDATE, wire.announce(attributes, wire.reach(prefix)));
  }

  close() {
    for (const socket of [this.socket, this.stranger, this.receiver]) socket.close();
  }

  #receive(packet) {
    const pdu = wire.readPdu(payloadOf(packet));
    const numbered = [wire.UPDATE, wire.REFRESH].includes(pdu.type);
    if (pdu.type === wire.KEEPALIVE) return;
    const fresh = numbered ? pdu.sequence === this.ack + 1 : pdu.type !== wire.OPEN || this.ack === 0;
    if (fresh) this.heard.push({ ...pdu, hopLimit: hopLimitOf(packet) });
    if (fresh && (numbered || pdu.type === wire.OPEN)) this.ack = pdu.sequence;
    if (numbered || pdu.type === wire.OPEN) this.send(wire.KEEPALIVE);
  }
}

describe.skipIf(whyNoNamespaces())('IDRP between processes', () => {
  let [line, folder, west, router, east, settings] = [];
  const peer = async (name) => (await router.get('/v1/peers')).peers.find((each) => each.name === name);
  const atEast = async (prefix) => (await east.get(`/v1/routes?prefix=${prefix}`)).routes[0]?.paths[0];
  const metric = async (name) =>
    Number(
      new RegExp(`^mirrorball_${name}.*\\} (\\S+)$`, 'm').exec(
        await (await router.fetch('/metrics')).text(),
      )?.[1],
    );
  const says = async (...words) => {
    const { stdout, stderr } = await router.cli(...words);
    return stdout + stderr;
  };

  beforeAll(async () => {
    [line, folder] = [new Line(), mkdtempSync(join(tmpdir(), 'idrp-system-'))];
    writeFileSync(join(folder, 'key'), SECRET);
    west = new West(line.west);
    const defaults = { import: 'accept', export: 'accept', timers: { connectRetry: 1, closeWait: 1 } };
    const keyed = { password: { file: join(folder, 'key') }, authentication: 'hmac' };
    settings = {
      router: { asn: 1 },
      rib: { partitions: 1 },
      originate: { networks: [OWN], aggregates: [{ prefix: WHOLE, protocol: 'idrp', summaryOnly: true }] },
      idrp: {
        defaults,
        neighbors: {
          west: { address: '10.0.1.2', domain: 2, passive: true, families: ['ipv4-unicast'] },
          east: { address: EAST, domain: 3, ...keyed },
        },
      },
    };
    const neighbors = { 'fd00:2::1': { domain: 1, ...keyed } };
    [router, east] = await Promise.all([
      startRouter(settings, line.router),
      startRouter({ router: { asn: 3 }, rib: { partitions: 1 }, idrp: { defaults, neighbors } }, line.east),
    ]);
  });

  afterAll(async () => {
    west?.close();
    await Promise.all([router?.stop(), east?.stop()]);
    await line[Symbol.asyncDispose]();
    rmSync(folder, { recursive: true });
  });

  test('a listener says why it ignores an OPEN, and answers a right one with its table', async () => {
    west.send(wire.OPEN, wire.openBody({ domain: 9 }));
    await soon(() => peer('west')).toMatchObject({
      lastError: expect.stringContaining('is in AS9, not AS2'),
    });
    west.send(wire.OPEN, wire.openBody({ hold: 0 }));
    const attributes = [
      [wire.wellKnown(1, '00000000'), wire.wellKnown(3, wire.segment(wire.SEQ, 1)), wire.nextHop('10.0.1.1')],
      [wire.wellKnown(13, 1), wire.wellKnown(15, 1)],
      wire.attribute(0xc0, 17, wire.as(1), Buffer.alloc(12), ip('10.0.0.1')),
    ];
    await soon(() => west.heard).toMatchObject([
      { type: wire.OPEN, ack: 2, hopLimit: 1, body: hex(wire.openBody({ domain: 1 })) },
      { type: wire.UPDATE, body: hex(wire.announce(attributes, wire.reach(WHOLE))) },
    ]);
  });

  test('a route crosses to IPv6 with a password, and shows in the commands, traces and metrics', async () => {
    west.announce(P);
    west.announce(Q, wire.wellKnown(6, wire.rdiList(3)));
    await soon(() => atEast(P)).toMatchObject({
      rdPath: 'AS9 AS2 AS1 AS3',
      nextHop: '10.0.2.1',
      asPath: '1 2 9',
    });
    const [peers, sent, explained] = await Promise.all([
      says('show', 'peers'),
      says('show', 'routes', '--sent-to', 'east'),
      says('explain', Q, '--peer', 'east'),
    ]);
    expect(peers).toMatch(/west .*IDRP AS2 +established/);
    expect(sent).toMatch(/20\.0\.0\.0\/16 .*IDRP AS9 AS2 AS1/);
    expect(explained).toContain(`not sent to ${EAST}: its DIST_LIST_EXCL names AS3`);
    await soon(async () => JSON.stringify(await router.get('/v1/traces?name=peer%20up'))).toContain(
      '10.0.1.2',
    );
    await soon(() => metric('sessions\\{.*state="established"')).toBe(2);
  });

  test('strangers, replays and damage are counted, and disturb nobody', async () => {
    west.send(wire.CEASE, [], west.stranger);
    const old = west.announce('22.0.0.0/8');
    await soon(() => atEast('22.0.0.0/8')).toBeDefined();
    west.send(wire.UPDATE, wire.withdraw(wire.reach('22.0.0.0/8')));
    for (const pdu of [old, old.subarray(0, 40), old.with(40, 0xff)]) west.socket.send(pdu);
    for (const reason of ['stranger', 'sequence', 'header', 'validation'])
      await soon(() => metric(`idrp_discarded_pdus_total\\{.*reason="${reason}"`)).toBeGreaterThan(0);
    expect(await peer('west')).toMatchObject({ state: 'established', families: [{ received: 2 }] });
    expect(west.heard).toHaveLength(2);
  });

  test('no peer notices kill -9 of the partition', async () => {
    const rib = (await router.actors()).find(({ role, state }) => role === 'rib' && state === 'serving');
    const updates = async () => (await east.get('/v1/peers')).peers[0].updatesReceived;
    await soon(() => atEast('22.0.0.0/8')).toBeUndefined();
    const before = await updates();
    process.kill(rib.pid, 'SIGKILL');
    west.announce('23.0.0.0/8');
    await soon(() => atEast('23.0.0.0/8')).toBeDefined();
    expect([await updates(), west.heard.length]).toEqual([before + 1, 2]);
  });

  test('diff foretells what a file does to sessions and routes', async () => {
    const { west: changed, east: kept } = settings.idrp.neighbors;
    const neighbors = { west: { ...changed, credit: 9 }, east: { ...kept, export: 'none' } };
    const running = readFileSync(router.file, 'utf8');
    const differences = [];
    for (const idrp of [{ ...settings.idrp, neighbors }, undefined]) {
      const policies = { none: [{ match: { originAs: 9 }, action: 'reject' }, { action: 'accept' }] };
      const file = join(folder, 'next.yaml');
      writeFileSync(
        file,
        JSON.stringify({ ...parse(running), originate: idrp && settings.originate, policies, idrp }),
      );
      differences.push(JSON.parse(await says('diff', file, '--json')));
    }
    expect(differences).toMatchObject([
      {
        sessions: [{ address: '10.0.1.2', action: 'reset', reason: 'credit changed', routes: 3 }],
        routes: [{ address: EAST, sent: { removed: 2 } }],
      },
      { sessions: [{ action: 'close' }, { action: 'close' }] },
    ]);
  });

  test('an operator refreshes a peer', async () => {
    expect((await router.cli('peer', 'refresh', '10.0.1.2')).code).toBe(0);
    await soon(() => west.heard.slice(2).map(({ body }) => body)).toEqual([
      '0100',
      '0200',
      west.heard[1].body,
      '0300',
    ]);
  });

  test('an error is answered, and ends that session alone', async () => {
    const { since } = await peer('east');
    west.announce(P, wire.wellKnown(19));
    await soon(() => west.heard.at(-1)).toMatchObject({ type: wire.ERROR, body: '0202130000' });
    await soon(() => atEast(P)).toBeUndefined();
    expect(await peer('east')).toMatchObject({ state: 'established', since });
    expect(await metric('idrp_errors_total\\{.*code="update"')).toBe(1);
  });

  test('a router that stops says so, and has logged no password and no defect', async () => {
    await router.process.stop(30_000);
    await soon(async () => (await east.get('/v1/peers')).peers[0].families).toEqual([]);
    expect(east.logs).toContainEqual(expect.objectContaining({ reason: 'the peer sent CEASE' }));
    expect(router.process.output).not.toMatch(new RegExp(`${SECRET}|defect`));
  });
});
