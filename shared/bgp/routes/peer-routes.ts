import type { PeerSettings } from '../../config/model.ts';
import type { Family } from '../../net/family.ts';
import type { Logger } from '../../telemetry/log.ts';
import type { EstablishedPeer, Outlet, RouteSession } from '../exchange.ts';
import { BEGIN_OF_REFRESH, END_OF_REFRESH, REFRESH_REQUEST } from '../route-refresh.ts';
import type { Convergence } from './convergence.ts';
import type { LinkAddresses } from './advertised-next-hop.ts';
import { exportProfile, type ExportProfile } from './export-profile.ts';
import { importPipeline } from './import.ts';
import type { Inbound } from './inbound.ts';
import type { UpdateReceiver } from './interworking.ts';
import type { Membership, Outbound } from './outbound.ts';
import type { PeerOutput } from './peer-output.ts';
import type { Rules } from './peering.ts';
import { Receiver } from './receiver.ts';
import { traceDown, traceUp } from './session-traces.ts';

export interface SessionHost {
  rules: Rules;
  readonly inbound: Inbound;
  readonly outbound: Outbound;
  readonly convergence: Convergence | undefined;
  readonly log: Logger;
  readonly linkAddresses?: LinkAddresses;
  now(): number;
  /** Asks for `work` to be called once this turn of the event loop has brought all it has. */
  wake(): void;
  closed(session: PeerRoutes): void;
}

/** The routes of one established session, in both directions. */
export class PeerRoutes implements RouteSession {
  peer: EstablishedPeer;
  traceId: string | undefined;
  readonly memberships = new Map<Family, Membership>();
  readonly #host: SessionHost;
  readonly #output: PeerOutput;
  readonly #receiver: UpdateReceiver;

  constructor(peer: EstablishedPeer, outlet: Outlet, host: SessionHost) {
    const { inbound, outbound, rules } = host;
    this.peer = peer;
    this.#host = host;
    this.#output = outbound.outputTo(peer.address, outlet);
    for (const negotiated of peer.negotiated.families) {
      const { family } = negotiated;
      const rib = inbound.obtain(peer.address, family);
      rib.pipeline = importPipeline({ ...rules, peer, family });
      rib.open(peer, negotiated, host.now());
      inbound.watch(rib);
      const profile = exportProfile(peer, negotiated, rules, host.linkAddresses);
      this.memberships.set(
        family,
        outbound.join(profile, peer.address, this.#output, peer.negotiated.enhancedRouteRefresh),
      );
      this.#warnIfMute(profile);
    }
    // Routes of a family that the peer no longer offers are not coming back (RFC 4724 §4.2).
    for (const rib of inbound.of(peer.address)) {
      if (!rib || rib.hasSession) continue;
      rib.forget();
      inbound.watch(rib);
    }
    const ribs = inbound.of(peer.address);
    this.#receiver = peer.idrp
      ? rules.interworking!.receiver(peer, ribs)
      : new Receiver(peer, ribs, rules.router, host.log);
    this.traceId = traceUp(this, host);
    host.wake();
  }

  /** The profile that each of the session's families would have under other rules and settings. */
  profilesUnder(rules: Rules, settings: PeerSettings): ExportProfile[] {
    const peer = { ...this.peer, settings };
    return peer.negotiated.families.map((negotiated) =>
      exportProfile(peer, negotiated, rules, this.#host.linkAddresses),
    );
  }

  /** Applies the export side of settings that need no reset. */
  reconfigure(settings: PeerSettings): void {
    const { outbound, rules } = this.#host;
    this.peer = { ...this.peer, settings };
    for (const profile of this.profilesUnder(rules, settings)) {
      const before = this.memberships.get(profile.family)!;
      const after = outbound.move(before, profile, this.peer.negotiated.enhancedRouteRefresh);
      this.memberships.set(profile.family, after);
      if (after !== before) this.#warnIfMute(profile);
    }
  }

  update(bytes: DataView, start: number, end: number): void {
    const trace = this.#host.convergence?.received(this.peer.address);
    const endOfRib = this.#receiver.receive(bytes, start, end);
    const prefix = trace && this.#receiver.firstPrefix(bytes);
    if (prefix) trace.attributes.prefix = prefix;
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
    this.traceId = traceDown(this, this.#host, graceful);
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

  #warnIfMute({ open, family }: ExportProfile): void {
    if (open || this.peer.settings.export === 'reject') return;
    this.#host.log.warn('sending no routes, for want of a next hop: set nextHopAddress', {
      peer: this.peer.address,
      family: family.name,
    });
  }
}
