/** One IDRP neighbour: its connection, joined to the route side of an edge. It has no socket and no clock of its own. */
import type { Outlet, RouteSession } from '../bgp/exchange.ts';
import * as bgp from '../bgp/route-refresh.ts';
import type { Routes } from '../bgp/routes/routes.ts';
import type { ConnectionPort } from '../idrp/connection-terms.ts';
import { Connection } from '../idrp/connection.ts';
import type { Open } from '../idrp/open.ts';
import { encodeRefresh, REFRESH } from '../idrp/pdu.ts';
import { viewOf } from '../net/bytes.ts';
import { FAMILIES, familyNamed } from '../net/family.ts';
import { END_OF_REFRESH } from './export.ts';
import { Overlaps } from './overlaps.ts';
import { isIntact } from './rib-check.ts';
import { type Arrangement, negotiatedWith, resetReason, termsOf } from './terms.ts';

/** maxRIBIntegrityCheck, of which jitter takes off up to a quarter (ISO 10747 §7.10.2). */
const RIB_CHECK_MS = 3_600_000;

export interface SessionPort extends Pick<ConnectionPort, 'send' | 'discarded'> {
  readonly routes: Routes;
  /** Returns when the session came up, in milliseconds since 1970. */
  establishing(holdTime: number): number;
  established(routes: RouteSession): void;
  updated(): void;
  /** With `routes`, the connection had been established. `code` is that of an error that we sent. */
  closed(reason: string, routes: RouteSession | undefined, code?: number): void;
  /** Asks for `work` to be called. */
  wake(): void;
}

export class IdrpSession implements Outlet {
  readonly connection: Connection;
  arrangement: Arrangement;
  readonly #port: SessionPort;
  #routes: RouteSession | undefined;
  #overlaps: readonly Overlaps[] = [];
  #reviewing: Generator<void> | undefined;
  #checkAt: number | undefined;
  #localAddress = '';
  #backedUp = false;
  /** Of the refresh that we are sending: the families that have yet to end, and whether another must follow. */
  #refresh = { families: 0, again: false };

  constructor(arrangement: Arrangement, port: SessionPort, lastSequence: number) {
    this.arrangement = arrangement;
    this.#port = port;
    const events: ConnectionPort = {
      send: (pdu, repeated) => port.send(pdu, repeated),
      discarded: (why, detail) => port.discarded(why, detail),
      established: (theirs, holdTime) => this.#establish(theirs, holdTime),
      update: (body) => this.#update(body),
      refresh: (opcode) => this.#refreshed(opcode),
      closed: (reason, code) => this.#close(reason, code),
    };
    this.connection = new Connection(termsOf(arrangement), events, lastSequence);
  }

  get queuedBytes(): number {
    return this.connection.queuedBytes;
  }

  /** If the connection cannot go on, it is stopped, and left for the caller to start. */
  rearrange(arrangement: Arrangement, now: number): void {
    const reason = resetReason(this.arrangement, arrangement);
    if (reason ?? (arrangement.neighbor.passive !== this.arrangement.neighbor.passive && !this.#routes))
      this.connection.stop(reason ?? 'passive changed', now);
    this.arrangement = arrangement;
    this.connection.terms = termsOf(arrangement);
    for (const overlaps of this.#overlaps) overlaps.outdated = true;
  }

  receive(pdu: Uint8Array, localAddress: () => string, now: number): void {
    if (!this.#routes) this.#localAddress = localAddress();
    this.connection.receive(pdu, now);
    this.#port.wake();
  }

  write(buffers: readonly Uint8Array[]): void {
    for (const pdus of buffers) {
      if (pdus === END_OF_REFRESH && --this.#refresh.families > 0) continue;
      this.connection.write(pdus);
      if (pdus === END_OF_REFRESH && this.#refresh.again) this.sendRefresh();
    }
    this.#backedUp = true;
    this.#port.wake();
  }

  requestRefresh(): void {
    this.write([encodeRefresh(REFRESH.request)]);
  }

  /** One refresh covers every family (ISO 10747 §7.10.3). */
  sendRefresh(): void {
    if (!this.#routes) return;
    if (this.#refresh.families > 0) return void (this.#refresh.again = true);
    this.#refresh = { families: this.arrangement.neighbor.settings.families.length, again: false };
    this.write([encodeRefresh(REFRESH.start)]);
    this.#tellFamilies(bgp.REFRESH_REQUEST);
  }

  /** To be called about once a second. */
  beat(now: number): void {
    if (!this.#routes) return;
    this.#checkAt ??= now + RIB_CHECK_MS * (1 - Math.random() / 4);
    this.#reviewing ??= now < this.#checkAt ? this.#reviewOverlaps() : this.#checkRibs(now);
    this.#port.wake();
  }

  /** Does what is due, also at the connection's deadline. Returns whether there is more. */
  work(now: number): boolean {
    this.connection.tick(now);
    if (this.#backedUp && this.queuedBytes === 0) {
      this.#backedUp = false;
      this.#routes?.drained();
    }
    if (this.#reviewing?.next().done) this.#reviewing = undefined;
    return this.#reviewing !== undefined;
  }

  #establish(theirs: Open, holdTime: number): void {
    const { address, settings } = this.arrangement.neighbor;
    this.#overlaps = FAMILIES.map(() => new Overlaps());
    this.#refresh = { families: 0, again: false };
    const peer = {
      address,
      localAddress: this.#localAddress,
      settings,
      negotiated: negotiatedWith(this.arrangement, theirs, holdTime),
      since: this.#port.establishing(holdTime),
      idrp: { domain: theirs.domain, confederations: theirs.confederations, overlapping: this.#overlaps },
    };
    this.#routes = this.#port.routes.open(peer, this);
    this.#port.established(this.#routes);
  }

  #update(body: Uint8Array): void {
    this.#routes!.update(viewOf(body), 0, body.length);
    for (const overlaps of this.#overlaps) overlaps.outdated = true;
    this.#port.updated();
  }

  #refreshed(opcode: number): void {
    if (opcode === REFRESH.request) this.sendRefresh();
    else this.#tellFamilies(opcode === REFRESH.start ? bgp.BEGIN_OF_REFRESH : bgp.END_OF_REFRESH);
  }

  #tellFamilies(subtype: number): void {
    for (const name of this.arrangement.neighbor.settings.families)
      this.#routes!.refresh(familyNamed(name), subtype);
  }

  *#reviewOverlaps(): Generator<void> {
    const { routes } = this.#port;
    const { address } = this.arrangement.neighbor;
    for (const rib of routes.inbound.of(address))
      if (rib && (yield* this.#overlaps[rib.table.family.index]!.review(rib))) routes.reimport(address);
  }

  /** Closing the connection purges a corrupt Adj-RIB-In, and the next one fills it again. */
  *#checkRibs(now: number): Generator<void> {
    const { routes } = this.#port;
    const { address } = this.arrangement.neighbor;
    this.#checkAt = undefined;
    for (const rib of routes.inbound.of(address)) {
      if (!rib || (yield* isIntact(rib))) continue;
      this.connection.stop('its Adj-RIB-In is corrupt in memory', now);
      return this.connection.start(now);
    }
    routes.reimport(address);
  }

  #close(reason: string, code: number | undefined): void {
    const routes = this.#routes;
    this.#routes = this.#reviewing = this.#checkAt = undefined;
    routes?.close(false);
    this.#port.closed(reason, routes, code);
  }
}
