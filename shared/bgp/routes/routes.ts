import type { Config } from '../../config/model.ts';
import type { Uplinks } from '../../rib/link/uplinks.ts';
import type { Logger } from '../../telemetry/log.ts';
import type { EstablishedPeer, Outlet, RouteCounts, RouteExchange, RouteSession } from '../exchange.ts';
import { Deferral } from './deferral.ts';
import { depthOf, type SiblingAddress } from './export-profile.ts';
import { Inbound } from './inbound.ts';
import { Outbound } from './outbound.ts';
import { PeerRoutes, type SessionHost } from './peer-routes.ts';
import { routerOf } from './router.ts';

export interface RoutesPort {
  readonly log: Logger;
  readonly siblingAddress: SiblingAddress;
  now(): number;
  wake(): void;
}

/** All that an edge does with BGP routes, between its sessions and its links to the partitions. */
export class Routes implements RouteExchange {
  readonly inbound: Inbound;
  readonly sessions = new Map<string, PeerRoutes>();
  readonly #uplinks: Uplinks;
  readonly #outbound: Outbound;
  readonly #host: SessionHost;
  readonly #deferral: Deferral;

  constructor({ router: identity, bgp }: Config, uplinks: Uplinks, port: RoutesPort) {
    const router = routerOf(identity);
    this.#uplinks = uplinks;
    this.inbound = new Inbound(uplinks);
    this.#outbound = new Outbound(uplinks.selected, router, port.log);
    this.#host = {
      ...port,
      router,
      inbound: this.inbound,
      outbound: this.#outbound,
      closed: (session) => this.sessions.delete(session.peer.address),
    };
    const hasRanges = bgp.groups.some(({ accept }) => accept.length > 0);
    this.#deferral = new Deferral(port.now(), 1000 * bgp.selectionDeferralTime, hasRanges);
    uplinks.deferring = this.#deferral.active;
    uplinks.setDepth(
      [...bgp.groups, ...bgp.neighbors].reduce(
        (depth, { settings }) => Math.max(depth, depthOf(settings)),
        1,
      ),
    );
  }

  get restarting(): boolean {
    return this.#deferral.active;
  }

  /** When `work` must run even if nothing arrives. */
  get deadline(): number {
    return this.inbound.deadline;
  }

  open(peer: EstablishedPeer, outlet: Outlet): RouteSession {
    const session = new PeerRoutes(peer, outlet, this.#host);
    this.sessions.set(peer.address, session);
    this.#deferral.peerArrived(this.#host.now());
    return session;
  }

  forget(address: string): void {
    for (const rib of this.inbound.of(address)) {
      if (!rib) continue;
      rib.forget();
      this.inbound.watch(rib);
    }
    this.#host.wake();
  }

  counts(address: string): RouteCounts[] {
    const session = this.sessions.get(address);
    return this.inbound
      .of(address)
      .filter((rib) => rib !== undefined)
      .map(({ table: { family }, source, endOfRibReceived }) => ({
        family: family.name,
        received: source.paths,
        accepted: source.accepted,
        sent: session?.memberships.get(family)?.member.size ?? 0,
        stale: source.stale > 0,
        endOfRibReceived,
      }));
  }

  /** Ends the deferral if it is due, or if `clusterIsServing` shows that only this edge has restarted. */
  reviewDeferral(awaitedNeighbors: number, clusterIsServing: boolean): void {
    if (!this.#deferral.active) return;
    this.#deferral.review(
      this.#host.now(),
      awaitedNeighbors > 0 || [...this.sessions.values()].some((session) => this.#isLoading(session)),
    );
    if (clusterIsServing) this.#deferral.active = false;
    this.#uplinks.deferring = this.#deferral.active;
    this.#host.wake();
  }

  /** Does a slice of what is due. Returns whether there is more. */
  work(): boolean {
    const sweeping = this.inbound.work(this.#host.now());
    const feeding = this.#uplinks.work();
    const sending = this.#outbound.work(this.#uplinks.loaded);
    return sweeping || feeding || sending;
  }

  /** Peers without graceful restart send no End-of-RIB, and those that are restarting too would wait for ours. */
  #isLoading({ peer }: PeerRoutes): boolean {
    const { gracefulRestart } = peer.negotiated;
    if (!gracefulRestart || gracefulRestart.peerRestarting) return false;
    return this.inbound.of(peer.address).some((rib) => rib?.hasSession && !rib.endOfRibReceived);
  }
}
