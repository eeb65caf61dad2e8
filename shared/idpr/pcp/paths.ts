/** The paths through one entity, their resources (RFC 1479 §7.4.4) and their lifetimes (§7.4.7). */
import type { Message } from '../cmtp/codec.ts';
import { answerKey } from '../data/classifier.ts';
import { ForwardingTable, type Usage } from '../data/table.ts';
import type { Host } from '../host.ts';
import { entityName, type Link, type Neighbor } from '../plan.ts';
import { requested } from '../routes/codec.ts';
import type { Section } from './checks.ts';
import { DIRECTION, pathName, type Reason, type Setup } from './codec.ts';

/** pth_lif, pcp_idle and pcp_old. */
const DEFAULT_MINUTES = 60;
const IDLE_MS = 300_000;
const MAX_AGE_MS = 300_000;
const MAX_EXTINCT = 65_536;

/** How a path ended, or failed to begin, and which domain said so if any did. */
export interface Ending {
  readonly reason: Reason;
  readonly domain: number | null;
}

/** At the originator: the path agent's interest in a path. */
export interface Owner {
  readonly flow: string;
  readonly policy: string | null;
  established(path: Path): void;
  ended(path: Path, ending: Ending): void;
}

/** A SETUP or REPAIR that waits for an answer. */
export interface Offer {
  readonly message: Message;
  readonly tried: Set<string>;
  readonly deadline: number;
  /** The last one that came back. */
  refusal?: { readonly message: Message; readonly reason: Reason };
  cancel?: () => void;
}

export interface Path extends Usage {
  readonly name: string;
  readonly setup: Setup;
  /** The SETUP, or the REPAIR by which this entity joined. */
  readonly message: Message;
  readonly section: Section;
  readonly owner: Owner | undefined;
  readonly createdAt: number;
  state: 'setting-up' | 'established' | 'repairing';
  previous: Neighbor | null;
  next: Neighbor | null;
  offer: Offer | undefined;
  /** When to give up waiting for a REPAIR, after the previous gateway was lost. */
  orphanedUntil: number;
  usedAt: number;
  repairs: number;
}

function lifetimeMs({ services }: Setup): number {
  return 60_000 * (requested(services, 'minutes') ?? DEFAULT_MINUTES);
}

export function remainingMs({ setup, createdAt }: Path, now: number): number {
  return createdAt + lifetimeMs(setup) - now;
}

export function hasExpired(path: Path, now: number): boolean {
  const spent = (unit: keyof Usage): boolean =>
    path[unit] > (requested(path.setup.services, unit) ?? Infinity);
  return remainingMs(path, now) <= 0 || spent('messages') || spent('bytes');
}

/** The key of control messages for an entity in another domain. */
export const tunnelKey = entityName;

/** At an end, the traffic that may enter the path. */
function flowOf({ setup, owner, next, state }: Path): string | null {
  if (state === 'setting-up') return null;
  if (owner) return owner.flow;
  if (next || state === 'repairing' || !(setup.id.directions & DIRECTION.backward)) return null;
  return setup.target === 0
    ? answerKey(setup.destination, { domain: setup.source, hostSet: setup.hostSet })
    : tunnelKey(setup.id.originator);
}

const linkOf = (neighbor: Neighbor | null): Link | null =>
  neighbor && { local: neighbor.local, address: neighbor.address };

export class Paths {
  readonly table = new ForwardingTable();
  readonly #host: Host;
  readonly #live = new Map<string, Path>();
  /** §7.4.1: the timestamps of paths that have ended, to know a replay by. */
  readonly #extinct = new Map<string, { readonly timestamp: number; readonly until: number }>();

  constructor(host: Host) {
    this.#host = host;
  }

  get size(): number {
    return this.#live.size;
  }

  all(): Path[] {
    return [...this.#live.values()];
  }

  get(name: string): Path | undefined {
    return this.#live.get(name);
  }

  /** Of a path with that name that exists, or lately did. */
  timestampOf(name: string): number | undefined {
    return (this.#live.get(name)?.message ?? this.#extinct.get(name))?.timestamp;
  }

  add(start: Pick<Path, 'setup' | 'message' | 'section' | 'owner' | 'previous'>): Path {
    const now = this.#host.now();
    const path: Path = {
      ...start,
      name: pathName(start.setup.id),
      createdAt: now,
      state: 'setting-up',
      next: null,
      offer: undefined,
      orphanedUntil: Infinity,
      usedAt: now,
      repairs: 0,
      messages: 0,
      bytes: 0,
    };
    this.#live.set(path.name, path);
    return path;
  }

  /** Brings the forwarding entry up to date. */
  install(path: Path): void {
    const { id, source, destination, target, services } = path.setup;
    const authenticated = requested(services, 'authenticate') !== undefined;
    const [previous, next] = [linkOf(path.previous), linkOf(path.next)];
    this.table.set(path.name, {
      id,
      previous,
      next,
      source,
      destination,
      target,
      authenticated,
      flow: flowOf(path),
    });
  }

  /** One that was refused is forgotten, since its SETUP may rightly come again by another gateway. */
  remove(path: Path): void {
    path.offer?.cancel?.();
    this.#live.delete(path.name);
    this.table.set(path.name, null);
    const until = this.#host.now() + Math.max(MAX_AGE_MS, lifetimeMs(path.setup));
    if (path.state !== 'setting-up')
      this.#extinct.set(path.name, { timestamp: path.message.timestamp, until });
    for (const [name, record] of this.#extinct) {
      if (record.until > this.#host.now() && this.#extinct.size <= MAX_EXTINCT) break;
      this.#extinct.delete(name);
    }
  }

  account(usage: readonly (readonly [name: string, usage: Usage])[]): void {
    for (const [name, { messages, bytes }] of usage) {
      const path = this.#live.get(name);
      if (!path) continue;
      path.messages += messages;
      path.bytes += bytes;
      path.usedAt = this.#host.now();
    }
  }

  /** The least recently used of those that are idle, and of those the oldest. */
  expendable(): Path | undefined {
    let found: Path | undefined;
    for (const path of this.#live.values())
      if (path.usedAt < (found?.usedAt ?? this.#host.now() - IDLE_MS)) found = path;
    return found;
  }
}
