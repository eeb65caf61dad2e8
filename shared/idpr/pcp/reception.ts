/** What an entity does with each path control message that it receives (RFC 1479 §7.4, §7.5). */
import { RateLimiter } from '../../net/rate-limiter.ts';
import { type Message, PROTOCOL, sameEntity } from '../cmtp/codec.ts';
import { ACCEPTED, type Station } from '../cmtp/transport.ts';
import { decode, encode } from '../layout.ts';
import { type Correspondent, entityName, type Neighbor } from '../plan.ts';
import { isRecognized } from '../routes/codec.ts';
import { inconsistencyOf, precedes, sectionOf } from './checks.ts';
import {
  noticeLayout,
  PATH_ID,
  type PathId,
  pathName,
  PCP,
  POLICY_REASONS,
  type Reason,
  REASONS_OF,
  SETUP,
  type Setup,
  UNKNOWN_PATH,
} from './codec.ts';
import type { PathControl } from './control.ts';
import type { Path } from './paths.ts';

/** pg_up. */
const RECENT_FAILURE_MS = 24 * 3_600_000;
const ERRORS_PER_SECOND = 100;
/** Any other gateway would give the same answer. */
const FINAL: readonly string[] = [...POLICY_REASONS, 'target-unreachable'];

export class Reception {
  readonly #station: Station;
  readonly #control: PathControl;
  readonly #expedite: (data: Uint8Array, domain: number) => void;
  readonly #startedAt: number;
  readonly #errors = new RateLimiter(ERRORS_PER_SECOND);

  constructor(station: Station, control: PathControl, expedite: (data: Uint8Array, domain: number) => void) {
    [this.#station, this.#control, this.#expedite] = [station, control, expedite];
    this.#startedAt = station.host.now();
    station.transport.on(PROTOCOL.pcp, [PCP.setup, PCP.repair], (message, from) => {
      this.#request(message, from, decode(SETUP, message.body));
      return ACCEPTED;
    });
    const notices = [PCP.accept, PCP.refuse, PCP.teardown, PCP.error];
    station.transport.on(PROTOCOL.pcp, notices, (message, from) => this.#notice(message, from));
  }

  /** §7.5.1: a data message has come for a path that this entity does not have, or not from that neighbour. */
  unknownData(id: PathId, from: Neighbor): void {
    const { host } = this.#station;
    host.out.drop('unknown-path');
    if (!this.#errors.take(host.now())) return;
    host.event('unknown-path', { path: pathName(id), from: entityName(from) });
    if (host.now() - this.#startedAt < RECENT_FAILURE_MS)
      this.#control.notify(from, PCP.error, id, { name: 'unknown-path' });
  }

  #request(message: Message, from: Correspondent, setup: Setup): void {
    const { paths } = this.#control;
    const name = pathName(setup.id);
    const [path, timestamp] = [paths.get(name), paths.timestampOf(name)];
    let reason: Reason | undefined;
    if (message.type === PCP.repair)
      reason = path ? this.#rejoin(path, message, from) : this.#stepIn(message, from, setup);
    else if (!sameEntity(message.source, setup.id.originator))
      this.#station.transport.note('unacceptable', message, from, 'it is not from the originator');
    else if (timestamp === undefined) reason = this.#admit(message, from, setup);
    else if (timestamp !== message.timestamp) reason = { name: 'path-active' };
    if (!reason) return;
    const type = REASONS_OF[PCP.error]!.includes(reason.name) ? PCP.error : PCP.refuse;
    this.#control.notify(from, type, setup.id, reason, message.type);
    this.#control.trace(setup.id, message, this.#station.host.now(), reason.name);
  }

  /** Returns why not. */
  #admit(message: Message, from: Correspondent, setup: Setup): Reason | undefined {
    const { host, plan, transport } = this.#station;
    const section = sectionOf(setup, plan.self.domain);
    if (!section) return { name: 'domain-absent' };
    const inconsistency = inconsistencyOf(plan, setup, section, host.seconds());
    if (inconsistency) return inconsistency;
    if (!precedes(from, plan, setup, section))
      return { name: 'gateway-access', policy: section.policies[0] ?? 0 };
    const shortage = this.#control.makeRoom();
    if (shortage) return shortage;
    if (!setup.services.every(isRecognized))
      transport.note('unrecognized', message, from, 'a requested service');
    const path = this.#control.paths.add({ setup, message, section, owner: undefined, previous: from });
    if (section.exit !== null || (setup.target !== 0 && setup.target !== plan.self.entity)) {
      this.#control.offer(path, message);
      return undefined;
    }
    this.#control.establish(path);
    this.#control.notify(from, PCP.accept, setup.id, null);
    if (setup.expedited && message.type === PCP.setup) this.#expedite(setup.expedited, setup.destination);
    if (setup.id.directions === 0) this.#control.paths.remove(path);
    return undefined;
  }

  /** §7.5.3: a REPAIR makes new state only in its issuer's domain, and just across the virtual gateway. */
  #stepIn(message: Message, from: Correspondent, setup: Setup): Reason | undefined {
    const near = message.source.domain === from.domain;
    return near ? this.#admit(message, from, setup) : { name: 'no-such-path' };
  }

  /** The REPAIR has come back to the path. */
  #rejoin(path: Path, message: Message, from: Correspondent): Reason | undefined {
    const { plan } = this.#station;
    const same =
      path.state !== 'setting-up' &&
      Buffer.compare(path.message.body, message.body) === 0 &&
      sectionOf(path.setup, message.source.domain);
    // From inside the domain, it must not be for a gateway that lies before the one that issued it.
    const behind = message.source.domain !== plan.self.domain || path.previous?.kind !== 'adjacent';
    if (
      !same ||
      !behind ||
      !path.previous ||
      from.key === path.next?.key ||
      !precedes(from, plan, path.setup, path.section)
    )
      return { name: 'no-such-path' };
    [path.previous, path.orphanedUntil] = [from, Infinity];
    path.repairs++;
    this.#control.paths.install(path);
    this.#control.notify(from, PCP.accept, path.setup.id, null);
    return undefined;
  }

  #notice(message: Message, from: Correspondent): Uint8Array {
    const { host, transport } = this.#station;
    const { id, reason } = decode(noticeLayout(message.type), message.body);
    const path = this.#control.paths.get(pathName(id));
    const [fromNext, fromPrevious] = [path?.next?.key === from.key, path?.previous?.key === from.key];
    if (!path || !(fromNext || fromPrevious) || !sectionOf(path.setup, message.source.domain)) {
      transport.note('unknown-path', message, from);
      return Uint8Array.of(UNKNOWN_PATH, ...encode(PATH_ID, id));
    }
    const ending = { reason: reason!, domain: message.source.domain };
    if (message.type === PCP.teardown) {
      host.event('path-torn-down', { path: path.name, reason: reason!.name, by: entityName(message.source) });
      this.#control.pass(fromNext ? path.previous : path.next, message);
      this.#control.end(path, ending);
    } else if (reason?.name === 'unknown-path') this.#forgotten(path, fromNext);
    else if (fromNext && path.offer) this.#answered(path, message, reason);
    return ACCEPTED;
  }

  /** Only the gateway before can repair. If that one has forgotten, its own predecessor learns it from the next data. */
  #forgotten(path: Path, byNext: boolean): void {
    if (path.state !== 'established') return;
    // An orphan would take the path back from the gateway that has replaced it.
    if (byNext && path.orphanedUntil === Infinity) this.#control.repair(path, path.next!);
    else this.#control.tearDown(path, { name: 'cannot-repair' });
  }

  #answered(path: Path, message: Message, reason: Reason | null): void {
    const { type, source } = message;
    const joining = path.state === 'setting-up';
    if (type === PCP.refuse) {
      path.offer!.refusal = { message, reason: reason! };
      const byTarget = reason!.name === 'no-resources' && source.domain === path.setup.hops.at(-1)!.domain;
      const near = source.domain === path.next!.domain || path.offer!.message.type === PCP.repair;
      return this.#control.offerToAnother(path, near && !byTarget && !FINAL.includes(reason!.name));
    }
    if (joining) this.#control.pass(path.previous, message);
    if (type === PCP.error && !joining) this.#control.tearDown(path, { name: 'cannot-repair' });
    else if (type === PCP.error) this.#control.end(path, { reason: reason!, domain: source.domain });
    else this.#control.establish(path);
    if (type === PCP.accept && path.setup.id.directions === 0) this.#control.paths.remove(path);
  }
}
