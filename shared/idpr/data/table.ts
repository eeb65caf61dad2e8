/** The forwarding information database (RFC 1479 §7.1). A policy gateway owns it, and each shard has a copy. */
import type { PathId } from '../pcp/codec.ts';
import type { Link } from '../plan.ts';

export interface Entry {
  /** With the directions that are enabled. */
  readonly id: PathId;
  /** Null at the originator, and at the target. */
  readonly previous: Link | null;
  readonly next: Link | null;
  readonly source: number;
  readonly destination: number;
  readonly target: number;
  readonly authenticated: boolean;
  /** At an end: the key of the traffic that enters the path here. */
  readonly flow: string | null;
}

export interface Usage {
  messages: number;
  bytes: number;
}

export class ForwardingTable {
  /** By `pathName`. */
  readonly entries = new Map<string, Entry>();
  readonly watchers = new Set<(name: string) => void>();
  readonly #flows = new Map<string, string[]>();
  #usage = new Map<string, Usage>();

  set(name: string, entry: Entry | null): void {
    const flow = this.entries.get(name)?.flow ?? null;
    if (flow !== (entry?.flow ?? null)) {
      const others = this.#flows.get(flow ?? '')?.filter((other) => other !== name) ?? [];
      if (others.length > 0) this.#flows.set(flow!, others);
      else this.#flows.delete(flow ?? '');
      if (entry?.flow) this.#flows.set(entry.flow, [...(this.#flows.get(entry.flow) ?? []), name]);
    }
    if (entry) this.entries.set(name, entry);
    else this.entries.delete(name);
    for (const watcher of this.watchers) watcher(name);
  }

  /** The newest path that takes the flow. */
  pathOf(flow: string): string | undefined {
    return this.#flows.get(flow)?.at(-1);
  }

  use(name: string, bytes: number): void {
    let usage = this.#usage.get(name);
    if (!usage) this.#usage.set(name, (usage = { messages: 0, bytes: 0 }));
    usage.messages++;
    usage.bytes += bytes;
  }

  /** Since the last call. */
  takeUsage(): [name: string, usage: Usage][] {
    const usage = [...this.#usage];
    this.#usage = new Map();
    return usage;
  }
}
