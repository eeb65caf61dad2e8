import type { RouteTable } from '../route-table.ts';
import { recordKey, timesLeft, type LinkPort, type PeerRecord } from './messages.ts';

/**
 * What an edge has heard from the partitions about each peer. If a partition is lost together with another edge,
 * this edge's copy is all that is left of that edge's routes, and it hands them to the new partition.
 */
export class Origins {
  readonly #port: LinkPort;
  readonly #isolationMs: number;
  readonly #heard = new Map<string, { record: PeerRecord; at: number }>();

  constructor(port: LinkPort, isolationMs: number) {
    this.#port = port;
    this.#isolationMs = isolationMs;
  }

  hear(record: PeerRecord): void {
    const ownAndLoaded = record.edge === this.#port.id && record.state !== 'loading';
    if (record.state === 'gone' || ownAndLoaded) this.#heard.delete(recordKey(record));
    else this.#heard.set(recordKey(record), { record, at: this.#port.now() });
  }

  /** The peers with selected paths that no live edge will replay, each with the time that its paths may stay. */
  orphans(selected: readonly RouteTable[], liveEdges: readonly string[]): PeerRecord[] {
    const silent = new Set(this.#port.roster.known('edge').map(({ id }) => id));
    for (const edge of liveEdges) silent.delete(edge);
    const orphans: PeerRecord[] = [];
    for (const [key, { record, at }] of this.#heard) {
      const live = liveEdges.includes(record.edge);
      if (live && record.state !== 'loading' && record.state !== 'orphaned') continue;
      const { restartMs, longLivedMs } = timesLeft(record, this.#port.now() - at);
      const graceMs = silent.has(record.edge) && record.state !== 'orphaned' ? this.#isolationMs : 0;
      if (restartMs + longLivedMs + graceMs > 0 && selected[record.family]!.sources.find(record.key)?.paths) {
        orphans.push({ ...record, state: 'orphaned', restartMs: restartMs + graceMs, longLivedMs });
      } else if (!live && graceMs === 0) this.#heard.delete(key);
    }
    return orphans;
  }
}
