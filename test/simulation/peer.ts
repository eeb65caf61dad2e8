/** A reflector client with no socket: what it has announced, and what it has been sent. */
import { parseIdentifier } from '../../shared/net/address.ts';
import { viewOf } from '../../shared/net/bytes.ts';
import { FAMILIES } from '../../shared/net/family.ts';
import {
  announcement,
  HEADER_BYTES,
  readUpdate,
  UPDATE,
  versionOf,
  withdrawal,
} from '../support/messages.ts';
import { TICK_MS } from './cluster.ts';

export const RESTART_SECONDS = 120;

export class SimulatedPeer {
  /** By `PREFIX` or `PREFIX#PATH-ID`. */
  announced = new Map();
  table = new Map();
  endOfRibs = 0;
  session = null;
  /** While stalled it reads nothing, and its socket looks full. */
  stalled = false;
  unread = [];
  onChange = () => {};

  constructor(address, settings, graceful) {
    Object.assign(this, { address, settings, graceful, addPath: settings.addPath.receive });
  }

  get queuedBytes() {
    return this.stalled ? 1 << 24 : 0;
  }

  connect(edge) {
    const families = FAMILIES.map((family) => ({
      family,
      addPathSend: this.addPath,
      addPathReceive: this.addPath,
      restartTime: this.graceful ? RESTART_SECONDS : 0,
      longLivedStaleTime: 0,
      forwardingPreserved: this.graceful,
    }));
    const negotiated = {
      peerAsn: 65000,
      peerId: parseIdentifier(this.address),
      fourOctetAs: true,
      maxSendBytes: 4096,
      gracefulRestart: this.graceful ? { peerRestarting: false, notification: true } : null,
      families,
    };
    const { address, settings } = this;
    const since = edge.cluster.tick * TICK_MS + edge.cluster.serial++ / 1000;
    Object.assign(this, { edge, table: new Map(), endOfRibs: 0, stalled: false, unread: [] });
    this.session = edge.routes.open({ address, localAddress: '10.0.0.1', settings, negotiated, since }, this);
    for (const [key, attributes] of this.announced) this.send(announcement([key], attributes));
    for (const version of [4, 6]) this.send(withdrawal(version, []));
  }

  disconnect() {
    this.session.close(this.graceful);
    this.session = null;
  }

  /** Without attributes, withdraws. */
  set(key, attributes) {
    if (attributes) this.announced.set(key, attributes);
    else this.announced.delete(key);
    if (this.session)
      this.send(attributes ? announcement([key], attributes) : withdrawal(versionOf(key), [key]));
  }

  send(message) {
    this.session.update(viewOf(message), HEADER_BYTES, message.length);
  }

  write(buffers) {
    this.unread.push(...buffers);
    if (!this.stalled) this.read();
  }

  resume() {
    this.stalled = false;
    this.read();
    this.session?.drained();
  }

  read() {
    const stream = Buffer.concat(this.unread.splice(0));
    for (let at = 0; at < stream.length; at += stream.readUInt16BE(at + 16)) {
      if (stream[at + 18] !== UPDATE) continue;
      const body = stream.subarray(at + HEADER_BYTES, at + stream.readUInt16BE(at + 16));
      const { changes, endOfRib } = readUpdate(body, { asnBytes: 4, addPath: this.addPath ? [4, 6] : [] });
      if (endOfRib) this.endOfRibs++;
      for (const { key, attributes } of changes) {
        if (attributes) this.table.set(key, attributes);
        else if (!this.table.delete(key))
          throw new Error(`${this.address} was sent a withdrawal of ${key}, which it never had`);
        this.onChange(key.split('#')[0]);
      }
    }
  }
}
