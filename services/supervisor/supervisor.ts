/** The processes of one host: starts them, keeps their number right, and stops them in order. */
import type { ActorRole } from '../../shared/actor/launch.ts';
import { PROTOCOL_ROLES, protocolActors } from '../../shared/actor/protocol-roles.ts';
import type { Member } from '../../shared/bus/member.ts';
import { BEAT_MS } from '../../shared/bus/pulse.ts';
import type { Presence } from '../../shared/bus/roster.ts';
import type { Config } from '../../shared/config/model.ts';
import type { RunningConfig } from '../../shared/control/running-config.ts';
import { EmbeddedServer } from '../../shared/nats-server/embedded.ts';
import { locateNatsServer } from '../../shared/nats-server/locate.ts';
import { createLogger, type Logger } from '../../shared/telemetry/log.ts';
import { ActorProcess } from '../../shared/actor/actor-process.ts';
import { Child, type ChildSpec } from '../../shared/actor/child.ts';
import { ribsToStart, ribsToStop } from './rib-count.ts';
import { childView } from './view.ts';

const BEHIND_THE_EDGE: readonly ActorRole[] = ['rib', 'forwarding', 'api', ...PROTOCOL_ROLES];
/** The edge goes first, so that peers hear a Cease and never see the table drain. */
const STOP_ORDER: readonly { roles: readonly ChildSpec['role'][]; graceMs: number }[] = [
  { roles: ['edge'], graceMs: 4000 },
  { roles: BEHIND_THE_EDGE, graceMs: 2000 },
  { roles: ['nats'], graceMs: 1000 },
];
const RETIRE_MS = 2000;

/** An actor keeps what it was started with for life. Prefix sets may be large, and only an edge applies them. */
function configFor(role: ActorRole, config: Config): Config {
  return role === 'edge' ? config : { ...config, policy: { policies: {}, prefixSets: {} } };
}

export class Supervisor {
  /** With the embedded server's address once that runs, and the cluster's settings once we have joined it. */
  #running: { readonly current: Config };
  /** Ends the name of each actor, to keep it apart from those of other supervisors. */
  readonly #suffix: string;
  readonly #log: Logger;
  readonly #children = new Map<string, Child>();
  readonly #retiring = new Set<Promise<void>>();
  #member: Member | undefined;
  #stopping = false;

  constructor(name: string, config: Config, log: Logger) {
    this.#suffix = /@.*/.exec(name)?.[0] ?? '';
    this.#running = { current: config };
    this.#log = log;
  }

  get children(): Child[] {
    return [...this.#children.values()];
  }

  get config(): Config {
    return this.#running.current;
  }

  get edgeId(): string | undefined {
    return this.#inRoles(['edge']).map((child) => this.#presenceOf(child)?.id)[0];
  }

  /** Rejects with one sentence if any child refuses to start. */
  async start(): Promise<void> {
    const external = this.config.nats.servers.length > 0;
    if (!external) await this.#startNats();
    const edge = this.#add(this.#actor('edge', `edge${this.#suffix}`))?.startOrFail();
    // On a shared bus, a second copy must fail on its ports before its actors replace those of the same names.
    if (external) await edge;
    const { partitions, spares } = this.config.rib;
    const ribs = ribsToStart([], partitions + spares, this.#suffix).map((name) => this.#actor('rib', name));
    const shards = Array.from({ length: this.config.forwarding?.shards ?? 0 }, (_, n) =>
      this.#actor('forwarding', `forwarding.${n}${this.#suffix}`),
    );
    const api = this.#actor('api', `api${this.#suffix}`);
    const others = [...ribs, ...shards, ...this.#protocolActors(), api].map(async (spec) =>
      this.#add(spec)?.startOrFail(),
    );
    // Until we have joined the cluster and have its beat, a child that hangs would hold up the start for ever.
    const pings = setInterval(() => this.#ping(BEAT_MS), BEAT_MS);
    await Promise.all([edge, ...others]).finally(() => clearInterval(pings));
  }

  serve(member: Member, running: RunningConfig): void {
    this.#running = running;
    this.#member = member;
    member.answer('actors', () => [
      member.view(),
      ...this.children.map((child) => childView(child, this.#presenceOf(child))),
    ]);
    running.onChange(() => this.#matchProtocolActors());
    member.onChange(() => this.#matchRibCount(member));
    member.onBeat(({ elapsedMs }) => {
      this.#ping(elapsedMs);
      this.#matchRibCount(member);
    });
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    for (const { roles, graceMs } of STOP_ORDER) {
      await Promise.all(this.#inRoles(roles).map((child) => child.stop(graceMs)));
    }
    await Promise.all(this.#retiring);
  }

  async #startNats(): Promise<void> {
    const binary = await locateNatsServer(this.config.nats.binary, this.#log.info);
    const server = new EmbeddedServer(binary, createLogger('nats', this.config.log.level));
    await this.#add({ name: 'nats', role: 'nats', spawn: () => server.start() })?.startOrFail();
    this.#running = { current: { ...this.config, nats: server.config } };
  }

  #actor(role: ActorRole, name: string): ChildSpec {
    return {
      name,
      role,
      spawn: () => new ActorProcess(role, { name, config: configFor(role, this.config) }),
    };
  }

  /** Adds nothing once we are stopping, which a signal can cause in the middle of `start`. */
  #add(spec: ChildSpec): Child | undefined {
    if (this.#stopping) return undefined;
    const child = new Child(spec, this.#log, (pid) => this.#member?.reportDeath(pid));
    this.#children.set(spec.name, child);
    return child;
  }

  /** Not the edge: replacing it would drop its sessions for certain, so that is left to the peers' hold timers. */
  #ping(elapsedMs: number): void {
    for (const child of this.#inRoles(BEHIND_THE_EDGE))
      if (!child.ping(elapsedMs)) this.#member?.pulse.stir();
  }

  #inRoles(roles: readonly ChildSpec['role'][]): Child[] {
    return [...this.#children.values()].filter((child) => roles.includes(child.spec.role));
  }

  #presenceOf(child: Child): Presence | undefined {
    const member = this.#member;
    return member?.roster.known().find(({ pid, host }) => pid === child.pid && host === member.self.host);
  }

  #matchRibCount(member: Member): void {
    const wanted = { partitions: member.partitions, spares: this.config.rib.spares };
    const count = wanted.partitions + wanted.spares;
    const ribs = this.#inRoles(['rib']);
    if (ribs.length === count || !member.introduced) return;
    const own = new Map(ribs.map((child) => [child.spec.name, this.#presenceOf(child)]));
    for (const name of ribsToStart([...own.keys()], count, this.#suffix))
      this.#add(this.#actor('rib', name))?.start();
    for (const name of ribsToStop(own, member.roster.live('rib'), wanted)) this.#retire(name);
  }

  #protocolActors(): ChildSpec[] {
    return protocolActors(this.config).map(({ role, name }) => this.#actor(role, name + this.#suffix));
  }

  #matchProtocolActors(): void {
    const wanted = this.#protocolActors();
    for (const { spec } of this.#inRoles(PROTOCOL_ROLES))
      if (!wanted.some(({ name }) => name === spec.name))
        this.#retire(spec.name, 'stopping an actor that is no longer configured');
    for (const spec of wanted) if (!this.#children.has(spec.name)) this.#add(spec)?.start();
  }

  #retire(name: string, message = 'stopping a spare'): void {
    this.#log.info(message, { child: name });
    const stopped = this.#children.get(name)!.stop(RETIRE_MS);
    this.#children.delete(name);
    this.#retiring.add(stopped);
    void stopped.then(() => this.#retiring.delete(stopped));
  }
}
