/** The life of a path at one entity: set-up (RFC 1479 §7.4), teardown (§7.4.7) and repair (§7.5). */
import type { VirtualGatewayId } from '../../config/idpr-model.ts';
import { type Message, PROTOCOL } from '../cmtp/codec.ts';
import { type Station, TRANSMISSIONS } from '../cmtp/transport.ts';
import type { EventName } from '../host.ts';
import { encode } from '../layout.ts';
import { type Correspondent, entityName, type Neighbor } from '../plan.ts';
import { choicesOf, inconsistencyOf, sectionOf, type Surroundings } from './checks.ts';
import {
  noticeLayout,
  type PathId,
  pathName,
  PCP,
  type Reason,
  REASONS_OF,
  SETUP,
  type Setup,
} from './codec.ts';
import { type Ending, hasExpired, type Owner, type Path, Paths } from './paths.ts';

/** setup_int and setup_wait. */
const ANSWER_MS = 5000;
const REPAIR_WAIT_MS = 10_000;
const SWEEP_MS = 1000;
const RECHECK_MS = 60_000;

const EVENTS: Readonly<Record<number, EventName>> = {
  [PCP.refuse]: 'path-refused',
  [PCP.teardown]: 'path-torn-down',
  [PCP.error]: 'path-error',
};

export class PathControl {
  readonly paths: Paths;
  readonly #station: Station;
  readonly #surroundings: () => Surroundings;
  /** Round robin, for each exit. */
  readonly #turns = new Map<VirtualGatewayId | null, number>();
  #sweepAt = 0;
  #recheckAt = 0;

  constructor(station: Station, surroundings: () => Surroundings) {
    this.paths = new Paths(station.host);
    this.#station = station;
    this.#surroundings = surroundings;
  }

  /** The owner may hear of its end before this returns. */
  originate(setup: Setup, owner: Owner): void {
    const { plan, transport, host } = this.#station;
    const message = transport.datagram(PROTOCOL.pcp, PCP.setup, encode(SETUP, setup));
    const section = sectionOf(setup, plan.self.domain)!;
    const reason = inconsistencyOf(plan, setup, section, host.seconds()) ?? this.makeRoom();
    const path = this.paths.add({ setup, message, section, owner, previous: null });
    if (reason) this.end(path, { reason, domain: plan.self.domain });
    else this.offer(path, message);
  }

  /** Preempts a path if need be. Returns why not, if there is no room. */
  makeRoom(): Reason | undefined {
    if (this.paths.size < this.#station.plan.config.maxPaths) return undefined;
    const path = this.paths.expendable();
    if (!path) return { name: 'no-resources' };
    this.tearDown(path, { name: 'preempted' });
    return this.makeRoom();
  }

  /** Sends a SETUP or REPAIR to the first of the next gateways. */
  offer(path: Path, message: Message): void {
    path.offer = { message, tried: new Set(), deadline: this.#station.host.now() + ANSWER_MS };
    this.offerToAnother(path);
  }

  offerToAnother(path: Path, mayRetry = true): void {
    const offer = path.offer!;
    const repairing = offer.message.type === PCP.repair;
    // A component is named after its lowest gateway, which may be the very one that was lost.
    const section = repairing ? { ...path.section, component: 0 } : path.section;
    const inside =
      path.previous?.kind !== 'gateway' ||
      (repairing && path.message.type === PCP.setup && path.state === 'repairing');
    const { tiers, reason } = choicesOf(this.#surroundings(), path.setup.target, section, inside);
    const untried = tiers.map((tier) =>
      tier.filter(({ key }) => !offer.tried.has(key) && key !== path.previous?.key),
    );
    const choices = untried.find(({ length }) => mayRetry && length > 0);
    if (!choices) return this.#giveUp(path, reason);
    const turn = this.#turns.get(section.exit) ?? 0;
    this.#turns.set(section.exit, turn + 1);
    this.#offerTo(path, choices[turn % choices.length]!);
  }

  /** `to` is the gateway that has forgotten the path, if that is the trouble. */
  repair(path: Path, to?: Neighbor): void {
    const { host, transport } = this.#station;
    const message = transport.datagram(PROTOCOL.pcp, PCP.repair, path.message.body);
    path.state = 'repairing';
    if (!to) return this.offer(path, message);
    path.offer = { message, tried: new Set(), deadline: host.now() + ANSWER_MS };
    this.#offerTo(path, to);
  }

  establish(path: Path): void {
    const repaired = path.state === 'repairing';
    path.offer?.cancel?.();
    [path.state, path.offer] = ['established', undefined];
    path.repairs += Number(repaired);
    this.paths.install(path);
    this.#station.host.event(repaired ? 'path-repaired' : 'path-established', {
      path: path.name,
      next: path.next && entityName(path.next),
    });
    if (repaired) return;
    if (path.owner) path.owner.established(path);
    else this.trace(path.setup.id, path.message, path.createdAt, null);
  }

  notify(to: Correspondent | null, type: number, id: PathId, reason: Reason | null, cause = 0): void {
    if (reason)
      this.#station.host.event(EVENTS[type]!, {
        path: pathName(id),
        reason: reason.name,
        to: to && entityName(to),
      });
    const body = encode(noticeLayout(type), { id, reason, cause });
    this.pass(to, this.#station.transport.datagram(PROTOCOL.pcp, type, body));
  }

  pass(to: Correspondent | null, message: Message): void {
    if (to)
      this.#station.transport.send(to, message, undefined, message.type === PCP.error ? 1 : TRANSMISSIONS);
  }

  /** In both directions, as far as the neighbours can be reached. */
  tearDown(path: Path, reason: Reason): void {
    const { host, plan, transport } = this.#station;
    const { connections } = this.#surroundings();
    const body = encode(noticeLayout(PCP.teardown), { id: path.setup.id, reason, cause: 0 });
    const message = transport.datagram(PROTOCOL.pcp, PCP.teardown, body);
    host.event('path-torn-down', { path: path.name, reason: reason.name });
    for (const neighbor of [path.previous, path.next])
      if (neighbor && connections.isUp(neighbor)) this.pass(neighbor, message);
    this.end(path, { reason, domain: plan.self.domain });
  }

  end(path: Path, ending: Ending): void {
    this.paths.remove(path);
    if (path.owner) path.owner.ended(path, ending);
    else if (path.state === 'setting-up')
      this.trace(path.setup.id, path.message, path.createdAt, ending.reason.name);
  }

  /** This entity's span in the originator's trace. */
  trace(id: PathId, { type, timestamp }: Message, startMs: number, error: string | null): void {
    const { host, plan } = this.#station;
    if (type !== PCP.setup) return;
    const attributes = { 'idpr.path': pathName(id), 'idpr.entity': entityName(plan.self) };
    const identity = `${pathName(id)} ${timestamp}`;
    host.trace({ name: 'idpr transit', identity, startMs, endMs: host.now(), attributes, steps: [], error });
  }

  lost({ key }: Neighbor): void {
    for (const path of this.paths.all()) {
      if (path.previous?.key === key) path.orphanedUntil = this.#station.host.now() + REPAIR_WAIT_MS;
      if (path.next?.key !== key || !this.paths.get(path.name)) continue;
      if (path.offer) this.offerToAnother(path);
      else this.repair(path);
    }
  }

  /** Tears down what the transit policies no longer allow, after a reload or with the time of day. */
  recheck(): void {
    const { host, plan } = this.#station;
    this.#recheckAt = host.now() + RECHECK_MS - 1000 * (host.seconds() % 60);
    for (const path of this.paths.all()) {
      const { setup, section } = path;
      const reason = inconsistencyOf(plan, setup, section, host.seconds());
      const gateway = reason?.gateway ?? section.exit ?? section.entry!;
      if (reason) this.tearDown(path, { name: 'gateway-unreachable', gateway, policy: reason.policy ?? 0 });
    }
  }

  tick(): void {
    const { host } = this.#station;
    const now = host.now();
    if (now >= this.#recheckAt) this.recheck();
    if (now < this.#sweepAt) return;
    this.#sweepAt = now + SWEEP_MS;
    this.paths.account(this.paths.table.takeUsage());
    for (const path of this.paths.all()) {
      if (!this.paths.get(path.name)) continue;
      if (hasExpired(path, now)) this.tearDown(path, { name: 'lifetime-over' });
      else if (path.orphanedUntil <= now) this.tearDown(path, { name: 'cannot-repair' });
      else if (path.offer && path.offer.deadline <= now) this.#timeOut(path);
    }
  }

  #timeOut(path: Path): void {
    const reason = { name: 'cannot-repair' } as const;
    if (path.state === 'repairing') return this.tearDown(path, reason);
    this.#station.host.event('setup-unanswered', { path: path.name });
    this.notify(path.next, PCP.teardown, path.setup.id, reason);
    this.end(path, { reason, domain: null });
  }

  #offerTo(path: Path, next: Neighbor): void {
    const offer = path.offer!;
    offer.cancel?.();
    offer.tried.add(next.key);
    path.next = next;
    this.paths.install(path);
    offer.cancel = this.#station.transport.send(next, offer.message, (inform) => {
      if (inform?.length !== 0) this.offerToAnother(path);
    });
  }

  #giveUp(path: Path, own: Reason): void {
    const { refusal, tried } = path.offer!;
    const reason = refusal?.reason ?? own;
    if (path.state === 'repairing') {
      const telling = tried.size === 0 && REASONS_OF[PCP.teardown]!.includes(reason.name);
      return this.tearDown(path, telling ? reason : { name: 'cannot-repair' });
    }
    if (refusal) {
      this.#station.host.event('path-refused', {
        path: path.name,
        reason: reason.name,
        by: entityName(refusal.message.source),
      });
      this.pass(path.previous, refusal.message);
    } else this.notify(path.previous, PCP.refuse, path.setup.id, reason);
    this.end(path, { reason, domain: (refusal?.message.source ?? this.#station.plan.self).domain });
  }
}
