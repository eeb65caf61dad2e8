/** Who is in the cluster, as one actor has heard it. */
import type { Stamp } from './edition.ts';
import type { Layout } from './layout.ts';
import type { ActorView, Role, Slice } from './views.ts';

/** A partition's hold on a slice. Of two claims to one slice, the higher term wins. */
export interface Claim extends Slice {
  readonly term: number;
}

/** What every actor repeats once a second, and at once when it changes. */
export interface Presence {
  /** New for every process. */
  readonly id: string;
  readonly name: string;
  readonly role: Role;
  readonly host: string;
  readonly pid: number;
  /** Equal for actors that can see each other's process ids. */
  readonly pidSpace: string | null;
  readonly startedAt: number;
  readonly state: ActorView['state'];
  readonly claim: Claim | null;
  readonly layout: Layout;
  /** The control documents that it holds, by name. */
  readonly documents: Readonly<Record<string, Stamp>>;
  /** The configuration file that it was started with, as last accepted. Null for a child of another actor. */
  readonly file: { readonly fingerprint: string; readonly modifiedAt: number } | null;
}

/** Beats without a word, after which an actor is no longer counted on. */
export const SILENT_AFTER_BEATS = 3;
const REMEMBERED_DEATHS = 4096;

interface Entry {
  presence: Presence;
  missed: number;
}

export function replaces(newer: Presence, older: Presence): boolean {
  return newer.name === older.name && newer.host === older.host && newer.startedAt > older.startedAt;
}

/** Each method that changes something says whether that matters to anyone. */
export class Roster {
  readonly #entries = new Map<string, Entry>();
  readonly #dead = new Set<string>();
  readonly #forgetAfterBeats: number;

  constructor(forgetAfterBeats: number) {
    this.#forgetAfterBeats = forgetAfterBeats;
  }

  /** Actors that are being heard from. */
  live(role?: Role): Presence[] {
    return this.#select((entry) => entry.missed < SILENT_AFTER_BEATS, role);
  }

  /** Those, and the silent ones that may only be cut off. */
  known(role?: Role): Presence[] {
    return this.#select(() => true, role);
  }

  /** Actors that missed the last whole beat. */
  overdue(): Presence[] {
    return this.#select((entry) => entry.missed > 1);
  }

  isDead(id: string): boolean {
    return this.#dead.has(id);
  }

  hear(presence: Presence): boolean {
    if (this.#dead.has(presence.id)) return false;
    const before = this.#entries.get(presence.id);
    if (!before) {
      if (this.known().some((other) => replaces(other, presence))) return false;
      for (const other of this.known()) if (replaces(presence, other)) this.bury(other.id);
    }
    this.#entries.set(presence.id, { presence, missed: 0 });
    return (
      !before ||
      before.missed >= SILENT_AFTER_BEATS ||
      before.presence.state !== presence.state ||
      before.presence.claim?.term !== presence.claim?.term ||
      Object.entries(presence.documents).some(
        ([name, { writtenAt }]) => before.presence.documents[name]?.writtenAt !== writtenAt,
      )
    );
  }

  /** For an actor that is certain to have exited. */
  bury(id: string): boolean {
    this.#dead.add(id);
    if (this.#dead.size > REMEMBERED_DEATHS) this.#dead.delete(this.#dead.values().next().value!);
    return this.#entries.delete(id);
  }

  /** One beat passed during which this actor could have heard the others. */
  beat(): boolean {
    let changed = false;
    for (const [id, entry] of this.#entries) {
      if (++entry.missed === SILENT_AFTER_BEATS) changed = true;
      if (entry.missed > SILENT_AFTER_BEATS + this.#forgetAfterBeats) changed = this.#entries.delete(id);
    }
    return changed;
  }

  #select(wanted: (entry: Entry) => boolean, role?: Role): Presence[] {
    const found: Presence[] = [];
    for (const entry of this.#entries.values()) {
      if (wanted(entry) && (!role || entry.presence.role === role)) found.push(entry.presence);
    }
    return found;
  }
}
