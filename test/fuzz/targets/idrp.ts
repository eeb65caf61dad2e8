/** Damaged PDUs to the state machine; or damaged UPDATEs through a router, and out to IDRP and BGP peers. */
import { deepStrictEqual, ok } from 'node:assert/strict';
import { decodeAttributes, encodeAttributes } from '../../../shared/idrp/attributes.ts';
import { Connection } from '../../../shared/idrp/connection.ts';
import { IdrpError } from '../../../shared/idrp/error.ts';
import { decodeHeader } from '../../../shared/idrp/pdu.ts';
import { checkAttributes, decodeUpdate } from '../../../shared/idrp/update.ts';
import { Validation } from '../../../shared/idrp/validation.ts';
import { rdiOfAs } from '../../../shared/net/domain-identifier.ts';
import { Network } from '../../idrp/network.fixture.ts';
import { BgpPeer, IdrpPeer } from '../../idrp/peers.fixture.ts';
import * as wire from '../../idrp/wire.ts';
import { ip, u16, u32 } from '../../support/attributes.ts';
import { afi, nlri, versionOf } from '../../support/messages.ts';
import type { Case } from '../case.ts';
import { counted, framed, type Piece, sized } from '../piece.ts';

const PREFIXES = ['0.0.0.0/0', '20.0.0.0/16', '20.0.7.0/24', '20.1.0.0/16', '30.0.0.1/32', '2001:db8::/32'];
const MAX_BODY_BYTES = 4096 - 30;
/** The router is AS 1, in 100, in 110 within that, and in 200. */
const PEERS = {
  2: { asn: 2, confederations: [] },
  3: { asn: 3, confederations: [100, 110, 300] },
  4: { asn: 4, confederations: [200], maxPduSize: 1024 },
  5: { asn: 1, confederations: [100, 110, 200] },
};
const SETTINGS = {
  peers: { 2: { import: 'edit' }, 3: { nextHop: 'third-party' }, 4: { export: 'edit' }, 5: { domain: 1 } },
  idrp: {
    confederations: [100, { id: 110, within: 100 }, 200],
    multiExit: true,
    toBgp: 'accept',
    defaults: { timers: { hold: 0 } },
  },
  bgp: { neighbors: { '10.0.0.7': { asn: 7, export: 'accept' } } },
  originate: { aggregates: [{ prefix: '20.0.0.0/15', protocol: 'idrp', ignoreMed: true }] },
  policies: {
    edit: [
      { match: { prefix: '20.0.7.0/24' }, action: 'reject' },
      { match: { originAs: 11 }, set: { hideFrom: [3, 9], prepend: 2 } },
      { match: { originAs: 12 }, set: { distributeTo: [4, 100], med: 5 } },
      { action: 'accept' },
    ],
  },
};

const rdi = (asn: number): Piece => sized(1, wire.as(asn));
const attribute = (flags: number, type: number, ...value: Piece[]): Piece => [
  flags,
  type,
  sized(2, ...value),
];

function update(run: Case, { asn, confederations }): Piece {
  const segment = (type: number, asns: number[]): Piece =>
    asns.length > 0 ? [type, sized(2, ...asns.map(rdi))] : [];
  const list = (prefix: string): Piece => [afi(versionOf(prefix)), sized(2, nlri(prefix))];
  const hop = run.pick(['10.0.0.9', '10.0.0.1', 'fd00::9']);
  const path = [
    segment(run.pick([wire.SET, wire.SEQ]), run.some([11, 12, 13])),
    segment(
      run.pick([wire.ENTRY_SEQ, wire.ENTRY_SET]),
      confederations.filter((id) => id !== 300),
    ),
    segment(wire.SEQ, [...run.some([14, 4], 4).filter((each) => each !== asn), asn]),
  ];
  const optional = [
    attribute(0x40, 2),
    attribute(0x40, 4, run.pick([0, 0xff]), afi(versionOf(hop)), sized(1, ip(hop)), counted(1, [3, 'abc0'])),
    run.oneIn(2)
      ? attribute(0x40, 5, counted(1, ...[1, ...run.some([2, 3, 200])].map(rdi)))
      : attribute(0x40, 6, counted(1, ...run.some([2, 300, 9]).map(rdi))),
    attribute(0x80, 7, u32(run.below(3))),
    attribute(0x40, 12, run.below(2)),
    attribute(0xc0, 17, wire.as(11), run.bytes(16)),
    attribute(0x40, 18),
    attribute(run.pick([0x80, 0xc0]), run.pick([99, 255]), run.bytes(run.pick([0, 4, 900]))),
  ];
  const attributes = sized(
    2,
    attribute(0x40, 1, u32(run.pick([0, 100, 200]))),
    attribute(0x40, 3, ...path),
    attribute(0x40, 13, run.pick([1, 254, 255])),
    attribute(0x40, 15, 1),
    ...run.some(optional, 3),
  );
  return [counted(2, ...run.some(PREFIXES, 6).map(list)), attributes, run.some(PREFIXES).map(list)];
}

function fuzzConnection(run: Case): void {
  const validation = new Validation('checksum');
  const open = {
    holdTime: 9,
    maxPduSize: 1024,
    domain: rdiOfAs(1),
    confederations: [],
    authenticationCode: 1,
  };
  let [now, up, discards, last] = [0, false, 0, { sequence: 0, ack: 0 }];
  const connection = new Connection(
    {
      open,
      peerDomain: rdiOfAs(2),
      validation,
      credit: 4,
      passive: run.oneIn(2),
      retryMs: 100,
      closeWaitMs: 100,
    },
    {
      send(pdu) {
        decodeHeader(pdu, 0xffff);
        ok(validation.accepts(pdu), 'a PDU was sent with a wrong pattern');
        last = wire.readPdu(pdu);
      },
      established: () => ok((up = !up), 'it was established twice'),
      update(body) {
        ok(up, 'an UPDATE came without a connection');
        const { attributes } = decodeUpdate(body);
        if (!attributes) return;
        const encoded = Buffer.from(encodeAttributes(attributes));
        deepStrictEqual(Buffer.from(encodeAttributes(decodeAttributes(encoded))), encoded, 'a round trip');
      },
      refresh: () => ok(up, 'a RIB REFRESH came without a connection'),
      closed: () => ((up = false), discards++),
      discarded: () => discards++,
    },
    run.pick([0, 0xffff_fffd]),
  );
  const bodies: Record<number, () => Piece> = {
    [wire.OPEN]: () => [
      1,
      u16(run.pick([0, 3])),
      u16(1024),
      rdi(2),
      counted(1, rdi(9)),
      sized(2, [0, 1, sized(1, 1)]),
    ],
    [wire.UPDATE]: () => update(run, PEERS[2]),
    [wire.ERROR]: () => [run.below(7), run.below(15)],
    [wire.REFRESH]: () => [1 + run.below(3), sized(1, [9, sized(1, 1)])],
  };
  const seal = (fields: Buffer) => {
    const pdu = Buffer.concat([
      Buffer.of(0x85),
      u16(19 + fields.length),
      fields.subarray(0, 11),
      Buffer.alloc(16),
      fields.subarray(11),
    ]);
    if (pdu.length >= 30) validation.seal(pdu);
    return pdu;
  };
  connection.start(0);
  for (let n = 0; n < 300; n++) {
    connection.tick((now += run.pick([0, 1, 50, 1000])));
    ok(connection.deadline > now || connection.state === 'closed', 'a timer is still due');
    if (run.oneIn(4)) connection.write(wire.pdu(wire.UPDATE, '00000000'));
    const pdu = run.input(() => {
      const type = up || run.oneIn(4) ? run.pick([1, 2, 2, 2, 2, 2, 2, 3, 4, 4, 4, 5, 6, 6]) : wire.OPEN;
      const flow = [u32(last.ack + run.pick([1, 1, 1, 2])), u32(last.sequence), run.below(4), run.below(4)];
      return framed(seal, type, flow, bodies[type]?.() ?? []);
    });
    const before = discards;
    connection.receive(pdu, now);
    if (discards === before) run.accept();
    deepStrictEqual(connection.state === 'established', up, 'its owner was not told of a change');
  }
}

function fuzzRoutes(run: Case): void {
  const network = new Network(run.below(2 ** 32));
  const router = network.router(1, SETTINGS);
  const peers = Object.entries(PEERS).map(([n, who]) =>
    Object.assign(new IdrpPeer(router, +n, who), { who }),
  );
  const bgp = new BgpPeer(router, 7);
  for (let n = 0; n < 150; n++) {
    const peer = run.pick(peers);
    const body = run.input(() => update(run, peer.who)).subarray(0, MAX_BODY_BYTES);
    const sender = { domain: rdiOfAs(peer.asn), confederations: peer.who.confederations.map(rdiOfAs) };
    const valid = run.attempt(IdrpError, () => {
      const { attributes } = decodeUpdate(body);
      if (attributes) checkAttributes(attributes, router.cluster.config.idrp, sender);
      return true;
    });
    if (valid) run.accept();
    // Each error empties a peer's table, so only some are sent.
    if (body.length >= 4 && (valid || run.oneIn(8))) peer.send(wire.UPDATE, body);
    for (const prefix of PREFIXES) router.paths(prefix);
  }
  deepStrictEqual(
    peers.flatMap(({ closes }) => closes).filter((reason) => reason.startsWith('sent')),
    [],
    'a peer found an error',
  );
  network.pass(1000);
  const last = run.pick(peers);
  for (const peer of peers) if (peer !== last) peer.connection.stop('done', network.now);
  network.pass();
  const others = [...last.table.keys()].filter((prefix) => prefix !== '20.0.0.0/15');
  deepStrictEqual(others, [], 'routes outlive their peers');
  last.connection.stop('done', network.now);
  network.pass();
  deepStrictEqual([...bgp.table.keys()], [], 'routes outlive IDRP');
  for (const table of [
    ...router.edge.core.received,
    ...router.edge.core.selected,
    ...router.rib.core.partition.tables,
  ])
    deepStrictEqual([table.paths, table.pool.size], [0, 0], 'a table keeps something');
}

export function fuzz(run: Case): void {
  (run.oneIn(3) ? fuzzConnection : fuzzRoutes)(run);
}
