/** Neighbours for a router in memory, which send what they are told and keep what they are sent. */
import { negotiate, offer } from '../../shared/bgp/negotiation.ts';
import { decodeOpen } from '../../shared/bgp/open.ts';
import { Connection } from '../../shared/idrp/connection.ts';
import { formatRdPath } from '../../shared/idrp/rd-path.ts';
import { checkAttributes, decodeUpdate } from '../../shared/idrp/update.ts';
import { Validation } from '../../shared/idrp/validation.ts';
import { formatAddress } from '../../shared/net/address.ts';
import { bytesOf, viewOf } from '../../shared/net/bytes.ts';
import { rdiOfAs } from '../../shared/net/domain-identifier.ts';
import { formatKey, keyEnd } from '../../shared/net/family.ts';
import * as bgp from '../support/messages.ts';
import { addressOf } from './network.fixture.ts';
import * as wire from './wire.ts';

function* prefixesOf(lists) {
  for (const { family, prefixes } of lists)
    for (let at = 0; at < prefixes.byteLength; at = keyEnd(family, prefixes, at))
      yield formatKey(family, bytesOf(prefixes, at, keyEnd(family, prefixes, at)));
}

export class IdrpPeer {
  table = new Map();
  /** `+PREFIX`, `-PREFIX`, or the OpCode of a RIB REFRESH. */
  heard: (string | number)[] = [];
  closes: string[] = [];
  dueAt = 0;

  constructor(router, n, { asn = n, confederations = [], maxPduSize = 4096 } = {}) {
    Object.assign(this, { asn, address: addressOf(n), network: router.network });
    const open = {
      holdTime: 0,
      maxPduSize,
      domain: rdiOfAs(asn),
      confederations: confederations.map(rdiOfAs),
    };
    const local = { ...open, confederations: open.confederations.map((id) => ({ id, within: [] })) };
    const terms = {
      open: { ...open, authenticationCode: 1 },
      peerDomain: router.cluster.config.idrp.domain,
      validation: new Validation('checksum'),
      credit: 16,
      retryMs: 20,
      closeWaitMs: 100,
    };
    let theirs;
    const port = {
      send: (pdu) => this.network.send(this.address, router.address, pdu),
      established: (received) => (theirs = received),
      update: (body) => {
        const { withdrawn, attributes, reachable } = decodeUpdate(body);
        if (attributes) checkAttributes(attributes, local, theirs);
        this.#note(withdrawn, undefined);
        this.#note(reachable, attributes);
      },
      refresh: (opcode) => this.heard.push(opcode),
      closed: (reason) => (this.closes.push(reason), this.table.clear()),
      discarded: (why, detail) => {
        if (why === 'header' || why === 'validation') throw new Error(`a PDU was sent wrongly: ${detail}`);
      },
    };
    this.connection = new Connection(terms, port, 0);
    this.connection.start(0);
    this.network.add(this).network.pass(100);
  }

  receive(_from, pdu) {
    this.connection.receive(pdu, this.network.now);
  }

  work(now) {
    this.connection.tick(now);
  }

  send(type, body) {
    this.connection.write(wire.pdu(type, body));
    this.network.pass(50);
  }

  /** Without a `path`, it is the origin. */
  announce(prefix, more = [], { path = wire.segment(wire.SEQ, this.asn), ...numbers } = {}) {
    this.send(wire.UPDATE, wire.announce([wire.mandatory(path, numbers), more], wire.reach(prefix)));
  }

  withdraw(prefix) {
    this.send(wire.UPDATE, wire.withdraw(wire.reach(prefix)));
  }

  #note(lists, attributes) {
    for (const prefix of prefixesOf(lists)) {
      this.heard.push((attributes ? '+' : '-') + prefix);
      if (!attributes) {
        if (!this.table.delete(prefix)) throw new Error(`${prefix} was withdrawn, and never announced`);
        continue;
      }
      const { addresses, serverAllowed } = attributes.nextHop;
      const shown = {
        path: formatRdPath(attributes.path),
        nextHop: formatAddress(addresses[0]),
        serverAllowed,
      };
      this.table.set(prefix, { ...attributes, ...shown });
    }
  }
}

export class BgpPeer {
  queuedBytes = 0;
  table = new Map();

  /** The router's configuration must name it. */
  constructor(router, n) {
    const { config } = router.cluster;
    const address = addressOf(n);
    const { settings } = config.bgp.neighbors.find((neighbor) => neighbor.address === address);
    const theirs = decodeOpen(bgp.open({ asn: settings.asn, id: address }).subarray(bgp.HEADER_BYTES));
    const negotiated = negotiate(
      offer({ id: router.n, asn: config.router.asn }, settings, false),
      theirs,
      settings,
    );
    const peer = { address, localAddress: router.address, settings, negotiated, since: 1 };
    Object.assign(this, { router, address, session: router.routes.open(peer, this) });
    this.#settle();
  }

  announce(prefix, attributes) {
    const message = bgp.announcement([prefix], { origin: 0, nextHop: this.address, ...attributes });
    this.session.update(viewOf(message), bgp.HEADER_BYTES, message.length);
    this.#settle();
  }

  write(buffers) {
    const stream = Buffer.concat(buffers);
    for (let at = 0; at < stream.length; at += stream.readUInt16BE(at + 16)) {
      const body = stream.subarray(at + bgp.HEADER_BYTES, at + stream.readUInt16BE(at + 16));
      for (const { key, attributes } of bgp.readUpdate(body, { asnBytes: 4, addPath: [] }).changes)
        if (attributes) this.table.set(key, attributes);
        else this.table.delete(key);
    }
  }

  #settle() {
    this.router.dueAt = 0;
    this.router.network.pass(50);
  }
}
