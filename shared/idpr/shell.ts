/** The process around a policy gateway or a route server: its clock, its packets, and reloads. */
import * as Effect from 'effect/Effect';
import type { Scope } from 'effect/Scope';
import { ActorError, type Launch } from '../actor/launch.ts';
import { joinCluster } from '../bus/join.ts';
import type { Member } from '../bus/member.ts';
import type { IdprConfig } from '../config/idpr-model.ts';
import { revealSecret } from '../config/secret.ts';
import { Control } from '../control/control.ts';
import type { Context, Output, Packet } from '../forwarding/contract.ts';
import { actorsByName } from '../forwarding/names.ts';
import { PacketServer } from '../forwarding/packet-server.ts';
import { PACKET_PROTOCOLS } from '../forwarding/protocols.ts';
import { createLogger, messageOf } from '../telemetry/log.ts';
import type { Sample } from '../telemetry/metrics.ts';
import { startTelemetry } from '../telemetry/start.ts';
import { sameEntity } from './cmtp/codec.ts';
import type { Entity } from './entity.ts';
import type { Host } from './host.ts';
import { Observer } from './observer.ts';
import { keysOf, Plan, readKey } from './plan.ts';
import { activeActor, ENTITY_KEYS, type EntityRole } from './roles.ts';

const TICK_MS = 100;
const PLACE = PACKET_PROTOCOLS.findIndex(({ name }) => name === 'idpr');

export interface Occupant<Kind extends Entity> {
  readonly role: EntityRole;
  create(host: Host, plan: Plan): Kind;
  handle(entity: Kind, packet: Packet): void;
}

export class Shell<Kind extends Entity> {
  readonly member: Member;
  /** Undefined while it is not configured. */
  entity: Kind | undefined;
  /** Called after each packet, tick and reload, before what they caused is sent. */
  afterwards: () => void = () => {};
  readonly #occupant: Occupant<Kind>;
  readonly #host: Host;
  readonly #server: PacketServer;
  /** The edge that packets last came from, which therefore has the addresses. */
  #edge: string | undefined;

  constructor(context: Omit<Context, 'config'>, occupant: Occupant<Kind>) {
    const { member, log, telemetry } = context;
    const observer = new Observer(log, telemetry.tracer);
    [this.member, this.#occupant] = [member, occupant];
    this.#server = new PacketServer(context, PACKET_PROTOCOLS, (packet, _now, out, edge) => {
      this.#edge = edge;
      if (this.entity) occupant.handle(this.entity, packet);
      else out.drop('not-configured');
      this.afterwards();
    });
    this.#host = {
      out: {
        send: (packet) => this.#output()?.send(packet),
        deliver: (packet) => this.#output()?.deliver(packet),
        drop: (reason) => this.#server.counters.drop(PLACE, reason),
      },
      now: () => performance.now(),
      seconds: () => Math.floor(Date.now() / 1000),
      random: Math.random,
      event: observer.event,
      count: observer.count,
      trace: observer.trace,
    };
    telemetry.measure(() => [...observer.samples(), ...this.#gauges()]);
    member.answer('vetPasswords', (secrets) => {
      try {
        for (const secret of secrets) readKey(secret, revealSecret);
        return null;
      } catch (error) {
        return `cannot read IDPR's keys: ${messageOf(error)}`;
      }
    });
    member.answer('actors', () => [member.view({ paths: this.entity?.control.paths.size ?? null })]);
  }

  /** The entity, unless this process is a spare. */
  get active(): Kind | undefined {
    return activeActor(this.member, this.#occupant.role)?.id === this.member.id ? this.entity : undefined;
  }

  /** @throws if a key cannot be read, and then nothing has changed. */
  configure(config: IdprConfig | null): void {
    const number = config?.[ENTITY_KEYS[this.#occupant.role]] ?? null;
    const plan =
      config && number !== null ? new Plan(config, number, keysOf(config, revealSecret)) : undefined;
    if (plan && this.entity && sameEntity(plan.self, this.entity.plan.self)) this.entity.configure(plan);
    else this.entity = plan && this.#occupant.create(this.#host, plan);
    this.afterwards();
  }

  tick(): void {
    if (this.member.introduced) this.active?.tick();
    this.afterwards();
  }

  #output(): Output | undefined {
    const { roster, self } = this.member;
    if (this.#edge === undefined || !roster.live().some(({ id }) => id === this.#edge)) {
      const nearest = actorsByName(roster.live(), self);
      this.#edge = nearest.get('listener') ?? nearest.get('edge');
    }
    if (this.#edge !== undefined) return this.#server.output(this.#edge, PLACE);
    this.#server.counters.drop(PLACE, 'no-actor');
    return undefined;
  }

  #gauges(): Sample[] {
    const { connections, control } = this.active ?? {};
    if (!connections || !control) return [];
    const up = connections.all.filter((connection) => connection.up).length;
    return [
      ['mirrorball_idpr_paths', control.paths.size],
      ['mirrorball_idpr_connections', up, { state: 'up' }],
      ['mirrorball_idpr_connections', connections.all.length - up, { state: 'down' }],
    ];
  }
}

export function startShell<Kind extends Entity>(
  launch: Launch,
  occupant: Occupant<Kind>,
): Effect.Effect<Shell<Kind>, ActorError, Scope> {
  return Effect.gen(function* () {
    const { role } = occupant;
    if (!launch.config.idpr?.[ENTITY_KEYS[role]])
      return yield* Effect.fail(
        new ActorError(`A ${role} actor needs idpr.${ENTITY_KEYS[role]} in the configuration.`),
      );
    const log = createLogger(launch.name, launch.config.log.level);
    const member = yield* joinCluster(launch, role, log);
    const shell = new Shell({ member, log, telemetry: yield* startTelemetry(launch, member, log) }, occupant);
    yield* Effect.try({
      try: () => shell.configure(launch.config.idpr),
      catch: (error) => new ActorError(`Cannot read IDPR's keys: ${messageOf(error)}.`),
    });
    new Control(member, launch, log).config.onChange(({ idpr }) => {
      try {
        shell.configure(idpr);
      } catch (error) {
        log.error("cannot read IDPR's keys, so its earlier settings stay", { reason: messageOf(error) });
      }
    });
    const ticks = setInterval(() => shell.tick(), TICK_MS);
    yield* Effect.addFinalizer(() => Effect.sync(() => clearInterval(ticks)));
    return shell;
  });
}
