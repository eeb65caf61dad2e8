import type { Family } from '../../net/family.ts';
import type { Logger } from '../../telemetry/log.ts';
import type { EstablishedPeer, Outlet, RouteSession } from '../exchange.ts';
import { BEGIN_OF_REFRESH, END_OF_REFRESH, REFRESH_REQUEST } from '../route-refresh.ts';
import { exportProfile, type SiblingAddress } from './export-profile.ts';
import type { Inbound } from './inbound.ts';
import type { Membership, Outbound } from './outbound.ts';
import type { PeerOutput } from './peer-output.ts';
import { Receiver } from './receiver.ts';
import type { Router } from './router.ts';

export interface SessionHost {
  readonly router: Router;
  readonly inbound: Inbound;
  readonly outbound: Outbound;
  readonly log: Logger;
  readonly siblingAddress: SiblingAddress;
  now(): number;
  /** Asks for `work` to be called once this turn of the event loop has brought all it has. */
  wake(): void;
  closed(session: PeerRoutes): void;
}

/** The routes of one established session, in both directions. */
export class PeerRoutes implements RouteSession {
  readonly peer: EstablishedPeer;
  readonly memberships = new Map<Family, Membership>();
  readonly #host: SessionHost;
  readonly #output: PeerOutput;
  readonly #receiver: Receiver;

  constructor(peer: EstablishedPeer, outlet: Outlet, host: SessionHost) {
    const { inbound, outbound, router } = host;
    this.peer = peer;
    this.#host = host;
    this.#output = outbound.outputTo(outlet);
    for (const negotiated of peer.negotiated.families) {
      const { family } = negotiated;
      const rib = inbound.obtain(peer.address, family);
      rib.open(peer, negotiated, host.now());
      inbound.watch(rib);
      const profile = exportProfile(peer, negotiated, router, host.siblingAddress);
      this.memberships.set(
        family,
        outbound.join(profile, peer.address, this.#output, peer.negotiated.enhancedRouteRefresh),
      );
      if (!profile.open && peer.settings.export !== 'reject') {
        host.log.warn('sending no routes, for want of a next hop: set nextHopAddress', {
          peer: peer.address,
          family: family.name,
        });
      }
    }
    // Routes of a family that the peer no longer offers are not coming back (RFC 4724 §4.2).
    for (const rib of inbound.of(peer.address)) {
      if (!rib || rib.hasSession) continue;
      rib.forget();
      inbound.watch(rib);
    }
    this.#receiver = new Receiver(peer, inbound.of(peer.address), router, host.log);
    host.wake();
  }

  update(bytes: DataView, start: number, end: number): void {
    const endOfRib = this.#receiver.receive(bytes, start, end);
    if (endOfRib && this.memberships.has(endOfRib))
      this.#host.inbound.obtain(this.peer.address, endOfRib).endOfRib();
    this.#host.wake();
  }

  refresh(family: Family, subtype: number): void {
    const { inbound, outbound } = this.#host;
    const { member } = this.memberships.get(family)!;
    const rib = inbound.obtain(this.peer.address, family);
    if (subtype === REFRESH_REQUEST) member.refresh();
    else if (subtype === BEGIN_OF_REFRESH) rib.beginRefresh(this.#host.now());
    else if (subtype === END_OF_REFRESH) rib.endRefresh();
    outbound.resume(member);
    inbound.watch(rib);
    this.#host.wake();
  }

  drained(): void {
    for (const { member } of this.memberships.values()) this.#host.outbound.resume(member);
    this.#host.wake();
  }

  close(graceful: boolean): void {
    const { inbound, outbound } = this.#host;
    this.#output.discard();
    for (const [family, membership] of this.memberships) {
      outbound.leave(membership);
      const rib = inbound.obtain(this.peer.address, family);
      rib.close(graceful, this.#host.now());
      inbound.watch(rib);
    }
    this.memberships.clear();
    this.#host.closed(this);
    this.#host.wake();
  }
}
