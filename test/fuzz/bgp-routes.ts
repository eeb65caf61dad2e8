/** UPDATE messages through a real edge and partition, and out to a peer of every kind. */
import { deepStrictEqual, ok } from 'node:assert/strict';
import { Framer } from '../../shared/bgp/framer.ts';
import { negotiate, offer } from '../../shared/bgp/negotiation.ts';
import { NotificationError } from '../../shared/bgp/notification.ts';
import { decodeOpen } from '../../shared/bgp/open.ts';
import { UpdateScanner } from '../../shared/bgp/update/scanner.ts';
import { parseConfig } from '../../shared/config/load.ts';
import { viewOf } from '../../shared/net/bytes.ts';
import { Cluster } from '../simulation/cluster.ts';
import { HEADER_BYTES, readUpdate, UPDATE } from '../support/messages.ts';
import { open, update } from './bgp-messages.ts';
import type { Case } from './case.ts';
import { render } from './piece.ts';

const CONFIG = parseConfig(
  `router: { id: 10.0.0.1, asn: 65000 }
bgp:
  defaults:
    families: [ipv4-unicast, ipv6-unicast]
    import: accept
    export: accept
  groups:
    plain: { accept: [10.1.0.0/16], reflectorClient: true }
    all: { accept: [10.2.0.0/16], reflectorClient: true, addPath: { send: all, receive: true }, extendedNextHop: true }
    external: { accept: [10.3.0.0/16], asn: 64500, removePrivateAs: true, nextHopAddress: { ipv6: '2001:db8:ffff::2' } }
    filtered: { accept: [10.4.0.0/16], asn: 64501, import: edit, export: edit, role: provider, enforceFirstAs: true }
policies:
  edit:
    - { match: { asPath: '2 .* 1$' }, action: reject }
    - { match: { community: '65000:*' }, set: { prepend: 3, communities: { remove: '65000:1', add: '65000:9' } } }
    - { match: { largeCommunity: '65000:*:1' }, set: { med: 5 } }
    - { match: { extendedCommunity: 'rt:65000:1', originAs: 64512-65534 }, action: reject }
    - { action: accept }`,
  'fuzz.yaml',
);
const LOCAL = { id: 0x0a000001, asn: 65_000 };
const scanner = new UpdateScanner();

/** Reads what it is sent twice: with the tests' own decoder, and as a router of our kind would. */
class Peer {
  queuedBytes = 0;
  table = new Set<string>();

  constructor(run: Case, edge, group: number) {
    const { settings } = CONFIG.bgp.groups[group]!;
    const address = `10.${group + 1}.0.1`;
    const theirs = decodeOpen(render(open(run, settings.asn, address)).subarray(HEADER_BYTES));
    const negotiated = negotiate(offer(LOCAL, settings, false), theirs, settings);
    const dialect = (way) => ({
      asnBytes: negotiated.fourOctetAs ? 4 : 2,
      addPath: negotiated.families[0]![way] ? [4, 6] : [],
    });
    Object.assign(this, { negotiated, sends: dialect('addPathReceive'), reads: dialect('addPathSend') });
    this.framer = Object.assign(new Framer(), { maxBytes: negotiated.maxSendBytes });
    this.rules = {
      external: settings.asn !== LOCAL.asn,
      fourOctetAs: negotiated.fourOctetAs,
      families: negotiated.families.map(({ family, addPathSend, extendedNextHopSend }) => ({
        family,
        addPathReceive: addPathSend,
        extendedNextHopReceive: extendedNextHopSend,
      })),
    };
    const since = edge.cluster.serial++;
    this.session = edge.routes.open({ address, localAddress: '10.0.0.1', settings, negotiated, since }, this);
  }

  write(buffers) {
    for (const buffer of buffers) this.framer.push(buffer, this);
  }

  message(type, view, start, end) {
    if (type !== UPDATE) return true;
    const body = Buffer.from(view.buffer, view.byteOffset + start, end - start);
    scanner.scan(viewOf(body), 0, body.length, this.rules);
    const fault = scanner.withdrawFault?.reason ?? scanner.ignored;
    if (fault) throw new Error(`a malformed UPDATE was sent (${fault}): ${body.toString('hex')}`);
    for (const { key, attributes } of readUpdate(body, this.reads).changes) {
      if (attributes) this.table.add(key);
      else ok(this.table.delete(key), `${key} was withdrawn, and never announced`);
    }
    return true;
  }

  /** False if the session must be reset. */
  send(run: Case) {
    const stream = run.input(() => update(run, this.sends, this.negotiated.peerAsn));
    const framer = Object.assign(new Framer(), { maxBytes: this.negotiated.maxReceiveBytes });
    let updates = 0;
    const message = (type, view, start, end) => {
      if (type === UPDATE) this.session.update(view, start, end);
      return ++updates > 0;
    };
    if (run.attempt(NotificationError, () => framer.push(stream, { message })) === undefined) return false;
    if (updates > 0) run.accept();
    return true;
  }
}

export function fuzzRoutes(run: Case): void {
  const cluster = new Cluster(run.random, CONFIG, 1);
  const [rib, edge] = [cluster.start('rib', 'rib.0'), cluster.start('edge', 'edge.0')];
  const pass = (ticks: number) => {
    for (let n = 0; n < ticks; n++) cluster.step();
  };
  const peers = CONFIG.bgp.groups.map((_, group) => new Peer(run, edge, group));
  pass(25);
  for (let n = 0; n < 100; n++) {
    const group = run.below(peers.length);
    if (!peers[group]!.send(run) && run.oneIn(4)) {
      peers[group]!.session.close(run.oneIn(2));
      peers[group] = new Peer(run, edge, group);
    }
    pass(run.below(3));
  }
  const last = run.pick(peers);
  for (const [group, peer] of peers.entries()) {
    if (peer === last) continue;
    peer.session.close(false);
    edge.routes.forget(`10.${group + 1}.0.1`);
  }
  pass(10);
  deepStrictEqual([...last.table], [], 'routes outlive their peers');
  last.session.close(false);
  pass(10);
  for (const table of [...edge.core.received, ...edge.core.selected, ...rib.core.partition.tables])
    deepStrictEqual(
      [table.paths, table.prefixes.size, table.pool.size],
      [0, 0, 0],
      'a table keeps something',
    );
}
