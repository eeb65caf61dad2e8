import type { Launch } from '../../shared/actor/launch.ts';
import { WorkLoop } from '../../shared/actor/work-loop.ts';
import { Routes } from '../../shared/bgp/routes/routes.ts';
import { directPort, onDirect } from '../../shared/bus/direct.ts';
import type { Member } from '../../shared/bus/member.ts';
import { BEAT_MS } from '../../shared/bus/pulse.ts';
import { SILENT_AFTER_BEATS } from '../../shared/bus/roster.ts';
import type { SessionState } from '../../shared/bus/views.ts';
import type { Config, PeerSettings } from '../../shared/config/model.ts';
import { KernelMonitor, type KernelListener } from '../../shared/linux/netlink/monitor.ts';
import type { LinkMessage } from '../../shared/rib/link/messages.ts';
import { Uplinks } from '../../shared/rib/link/uplinks.ts';
import { messageOf, rateLimited, type Logger } from '../../shared/telemetry/log.ts';
import type { Tracing } from '../../shared/telemetry/telemetry.ts';
import type { IdrpPeers } from './idrp/peers.ts';
import { linkAddresses } from './interfaces.ts';
import { Isolation } from './isolation.ts';
import type { ClaimChannel } from './sessions/claims.ts';
import { Sessions } from './sessions/sessions.ts';

/** When NATS servers lose each other, no edge loses its connection: the others only fall silent, and return. */
function onEdgeReturn(member: Member, handler: () => void): void {
  let heard = new Set<string>();
  member.onChange(() => {
    const edges = member.roster.live('edge');
    const oldBefore = Date.now() - SILENT_AFTER_BEATS * BEAT_MS;
    if (edges.some(({ id, startedAt }) => !heard.has(id) && startedAt < oldBefore)) handler();
    heard = new Set(edges.map(({ id }) => id));
  });
}

function claimChannel(member: Member): ClaimChannel {
  const { bus, id } = member;
  return {
    id,
    alone: () => member.roster.live('edge').length === 1,
    broadcast: (message) => bus.publish('peers', [id, message]),
    onMessage: (handler) =>
      bus.subscribe('peers', (body) => {
        const [from, message] = body as [string, unknown];
        if (from !== id) handler(message);
      }),
    onReconnect: (handler) => {
      bus.onUp(handler);
      onEdgeReturn(member, handler);
    },
  };
}

/** Joins an edge's sessions, its routes and its links to the partitions. */
export class Edge {
  readonly member: Member;
  readonly uplinks: Uplinks;
  readonly routes: Routes;
  readonly sessions: Sessions;
  /** There once the configuration has had an `idrp` section. */
  idrp: IdrpPeers | undefined;
  readonly #log: Logger;
  readonly #loop: WorkLoop;
  readonly #isolation: Isolation;
  readonly #deferralMs: number;
  #listening = false;

  constructor({ name, config, neighbors }: Launch, member: Member, log: Logger, tracing: Tracing) {
    const isolationMs = 1000 * config.edge.isolationTime;
    const defects = rateLimited(log, 5, 60_000);
    this.member = member;
    this.#log = log;
    this.#deferralMs = 1000 * config.bgp.selectionDeferralTime;
    this.#isolation = new Isolation(isolationMs);
    this.uplinks = new Uplinks(directPort(member), isolationMs);
    const port = {
      log,
      tracing,
      linkAddresses,
      watchKernel: (table: number, listener: KernelListener) =>
        new KernelMonitor(table, listener, log, config.forwarding?.kernel.protocol),
      now: (): number => performance.now(),
      wake: (): void => this.#loop.wake(),
    };
    this.routes = new Routes(config, this.uplinks, port);
    // Exiting would drop every session, which is worse than what most defects can do.
    this.#loop = new WorkLoop(this.routes, (error) =>
      defects.error('a defect interrupted route work', {
        reason: messageOf(error),
        stack: (error as Error).stack,
      }),
    );
    this.sessions = new Sessions({
      name,
      config,
      neighbors,
      exchange: this.routes,
      log,
      claims: claimChannel(member),
    });
    member.onChange(() => this.#rosterChanged());
    member.onBeat(({ elapsedMs }) => this.#beat(elapsedMs));
    member.bus.onUp(() => this.uplinks.heartbeat());
    onDirect<LinkMessage>(member, (from, message) => {
      this.#isolation.heard();
      this.#loop.wake();
      this.uplinks.receive(from, message);
    });
    this.#review();
  }

  /** Until then the edge is `starting`, and not ready. */
  async listen(): Promise<void> {
    await this.sessions.listen();
    this.#listening = true;
    this.#review();
  }

  reconfigure(config: Config): void {
    this.sessions.reconfigure(config.bgp);
    this.idrp?.reconfigure(config);
    this.routes.reconfigure(config, (address) => this.settingsOf(address));
    this.sessions.peers.enforcePrefixLimits();
  }

  settingsOf(address: string): PeerSettings | undefined {
    return this.sessions.settingsOf(address) ?? this.idrp?.settingsOf(address);
  }

  states(): Map<string, SessionState> {
    return new Map([...this.sessions.states(), ...(this.idrp?.states() ?? [])]);
  }

  async close(): Promise<void> {
    this.idrp?.close();
    await this.sessions.close();
    this.routes.nextHops.close();
    this.#loop.stop();
  }

  #rosterChanged(): void {
    this.uplinks.followRoster();
    this.#review();
    this.#loop.wake();
  }

  #beat(elapsedMs: number): void {
    if (this.routes.restarting) this.member.pulse.stir();
    this.#isolation.beat(elapsedMs);
    this.sessions.peers.enforcePrefixLimits();
    if (this.routes.convergence?.beat()) this.#loop.wake();
    this.uplinks.heartbeat();
    this.#review();
  }

  #review(): void {
    const { member, routes, sessions } = this;
    if (routes.restarting) {
      const serving = member.roster.live('rib').some(({ state }) => state === 'serving');
      // The timer is the router's: an edge or worker that starts later must not put off its end.
      const startedAt = Math.min(...member.roster.live('edge').map((edge) => edge.startedAt));
      routes.reviewDeferral(sessions.awaited, serving || Date.now() - startedAt >= this.#deferralMs);
    }
    if (!this.#listening) return;
    const { cutOff } = this.#isolation;
    const state = cutOff ? 'isolated' : routes.restarting ? 'deferring' : 'running';
    if (state === member.self.state) return;
    if (cutOff)
      this.#log.error('closing every session: no partition has been heard from for edge.isolationTime');
    else this.#log.info(state);
    sessions.isolate(cutOff);
    this.idrp?.isolate(cutOff);
    member.announce({ state });
  }
}
