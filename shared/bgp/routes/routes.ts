import type { BgpConfig, Config, PeerSettings, PrefixLimit } from '../../config/model.ts';
import type { Uplinks } from '../../rib/link/uplinks.ts';
import { NextHops, type NextHopsPort } from '../../rib/next-hops/next-hops.ts';
import type { Logger } from '../../telemetry/log.ts';
import type { Tracing } from '../../telemetry/telemetry.ts';
import type {
  EstablishedPeer,
  LimitUse,
  Outlet,
  RouteCounts,
  RouteExchange,
  RouteSession,
} from '../exchange.ts';
import { needsReset } from '../needs-reset.ts';
import type { AdjRibIn } from './adj-rib-in.ts';
import { Convergence } from './convergence.ts';
import type { LinkAddresses } from './advertised-next-hop.ts';
import { Deferral } from './deferral.ts';
import { depthsFor, profileKey } from './export-profile.ts';
import { importPipeline, type ImportPipeline } from './import.ts';
import { Inbound } from './inbound.ts';
import type { Interworking } from './interworking.ts';
import { Outbound } from './outbound.ts';
import { PeerRoutes, type SessionHost } from './peer-routes.ts';
import { rulesOf, type Rules } from './peering.ts';
import { preview, type PeerPreview } from './preview.ts';

/** A peer's settings in a new configuration. Undefined if it has no place there. */
export type SettingsOf = (address: string) => PeerSettings | undefined;

export interface RoutesPort {
  readonly log: Logger;
  readonly tracing?: Tracing;
  /** Absent where there are no interfaces. */
  readonly linkAddresses?: LinkAddresses;
  /** Without it, next hops are resolved through static and BGP routes alone. */
  readonly watchKernel?: NextHopsPort['watchKernel'];
  now(): number;
  wake(): void;
}

function depthsOf({ groups, neighbors }: BgpConfig): number[] {
  return [...groups, ...neighbors].flatMap(({ settings }) => depthsFor(settings));
}

/** All that an edge does with routes, between its sessions and its links to the partitions. */
export class Routes implements RouteExchange {
  readonly inbound: Inbound;
  readonly nextHops: NextHops;
  readonly sessions = new Map<string, PeerRoutes>();
  readonly convergence: Convergence | undefined;
  /** Sessions that have closed. */
  flaps = 0;
  /** Set once IDRP's code has been loaded. It takes effect with the next `reconfigure`. */
  interwork: ((config: Config) => Interworking | undefined) | undefined;
  readonly #uplinks: Uplinks;
  readonly #outbound: Outbound;
  readonly #host: SessionHost;
  readonly #deferral: Deferral;
  /** Each does a slice of a preview, and returns whether there is more. */
  readonly #previews: (() => boolean)[] = [];

  constructor(config: Config, uplinks: Uplinks, port: RoutesPort) {
    const { bgp } = config;
    this.#uplinks = uplinks;
    this.inbound = new Inbound(uplinks, () => port.now());
    this.nextHops = new NextHops(uplinks.selected, { ...port, reimport: (peer) => this.reimport(peer) });
    this.#outbound = new Outbound(uplinks.selected, port.log);
    const parts = { uplinks, inbound: this.inbound, outbound: this.#outbound, sessions: this.sessions };
    this.convergence = port.tracing && new Convergence(port.tracing, parts);
    this.#host = {
      ...port,
      rules: this.#rulesOf(config),
      inbound: this.inbound,
      outbound: this.#outbound,
      convergence: this.convergence,
      closed: (session) => {
        this.sessions.delete(session.peer.address);
        this.flaps++;
      },
    };
    const hasRanges = bgp.groups.some(({ accept }) => accept.length > 0);
    this.#deferral = new Deferral(port.now(), 1000 * bgp.selectionDeferralTime, hasRanges);
    uplinks.deferring = this.#deferral.active;
    this.nextHops.configure(config);
    uplinks.setDepths(depthsOf(bgp));
  }

  get restarting(): boolean {
    return this.#deferral.active;
  }

  /** When `work` must run even if nothing arrives. */
  get deadline(): number {
    return Math.min(this.inbound.deadline, this.#outbound.deadline, this.convergence?.deadline ?? Infinity);
  }

  get sentBytes(): number {
    return this.#outbound.sentBytes;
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

  /**
   * Applies changed import and export settings to live sessions and kept routes, and sends only what differs. A
   * session that needs a reset, or whose peer has no settings, is left for the caller to close.
   */
  reconfigure(config: Config, settingsOf: SettingsOf): void {
    const rules = (this.#host.rules = this.#rulesOf(config, this.#host.rules));
    this.nextHops.configure(config);
    for (const [rib, pipeline] of this.#pipelinesUnder(rules, settingsOf)) rib.pipeline = pipeline;
    for (const [session, settings] of this.#surviving(settingsOf)) session.reconfigure(settings);
    this.#uplinks.setDepths([...depthsOf(config.bgp), rules.interworking?.depth ?? 1]);
    this.#host.wake();
  }

  /** What `reconfigure` would do to routes, for each peer that it would affect. Nothing is changed. */
  preview(config: Config, settingsOf: SettingsOf): Promise<PeerPreview[]> {
    const rules = this.#rulesOf(config, this.#host.rules);
    const imports = this.#pipelinesUnder(rules, settingsOf)
      .filter(([rib, { fingerprint }]) => fingerprint !== rib.pipeline.fingerprint)
      .map(([rib, { stages }]) => ({ rib, stages }));
    const exports = this.#surviving(settingsOf)
      .flatMap(([session, settings]) =>
        session
          .profilesUnder(rules, settings)
          .map((profile) => ({ ...session.memberships.get(profile.family)!, profile })),
      )
      .filter(({ group, profile }) => profileKey(profile) !== profileKey(group.profile));
    const slices = preview({ imports, exports });
    return new Promise((resolve) => {
      this.#previews.push(() => {
        const slice = slices.next();
        if (slice.done) resolve(slice.value);
        return !slice.done;
      });
      this.#host.wake();
    });
  }

  /** Takes the stored routes of one peer, or of all, through import again: a stage would now judge them otherwise. */
  reimport(address?: string): void {
    const ribs = address === undefined ? this.inbound.all : this.inbound.of(address);
    for (const rib of ribs) rib?.reimport();
    if (ribs.length > 0) this.#host.wake();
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

  limitUse(address: string, limit: PrefixLimit): LimitUse[] {
    return this.inbound.of(address).flatMap((rib) => {
      if (!rib) return [];
      const family = rib.table.family.name;
      const max = limit.max[family];
      if (max === undefined) return [];
      const routes = rib.countAgainst(limit.count, max);
      return routes === undefined ? [] : { family, routes, max };
    });
  }

  /** Ends the deferral if it is due, or if `overElsewhere` tells that the rest of the router waits no longer. */
  reviewDeferral(awaitedNeighbors: number, overElsewhere: boolean): void {
    if (!this.#deferral.active) return;
    this.#deferral.review(
      this.#host.now(),
      awaitedNeighbors > 0 || [...this.sessions.values()].some((session) => this.#isLoading(session)),
    );
    if (overElsewhere) this.#deferral.active = false;
    this.#uplinks.deferring = this.#deferral.active;
    this.#host.wake();
  }

  /** Does a slice of what is due. Returns whether there is more. */
  work(): boolean {
    const sweeping = this.inbound.work(this.#host.now());
    this.convergence?.dispatch();
    const resolving = this.nextHops.work(sweeping);
    const feeding = this.#uplinks.work();
    const sending = this.#outbound.work(this.#uplinks.loaded, this.#host.now());
    const tracing = this.convergence?.review() ?? false;
    if (this.#previews[0]?.() === false) this.#previews.shift();
    return sweeping || resolving || feeding || sending || tracing || this.#previews.length > 0;
  }

  #rulesOf(config: Config, earlier?: Rules): Rules {
    return {
      ...rulesOf(config, earlier, this.interwork?.(config)),
      nextHops: config.nextHops.resolve ? this.nextHops : undefined,
    };
  }

  #pipelinesUnder(rules: Rules, settingsOf: SettingsOf): [AdjRibIn, ImportPipeline][] {
    return this.inbound.all.flatMap((rib) => {
      const settings = settingsOf(rib.source.key);
      if (!settings) return [];
      const peer = { ...rib.pipeline.peer, settings };
      return [[rib, importPipeline({ ...rules, peer, family: rib.table.family })]];
    });
  }

  #surviving(settingsOf: SettingsOf): [PeerRoutes, PeerSettings][] {
    return [...this.sessions].flatMap(([address, session]) => {
      const settings = settingsOf(address);
      return settings && needsReset(session.peer.settings, settings) === undefined
        ? [[session, settings]]
        : [];
    });
  }

  /** Peers without graceful restart send no End-of-RIB, and those that are restarting too would wait for ours. */
  #isLoading({ peer }: PeerRoutes): boolean {
    const { gracefulRestart } = peer.negotiated;
    if (!gracefulRestart || gracefulRestart.peerRestarting) return false;
    return this.inbound.of(peer.address).some((rib) => rib?.hasSession && !rib.endOfRibReceived);
  }
}
