import type { Family } from '../../net/family.ts';
import type { Uplinks } from '../../rib/link/uplinks.ts';
import { Sweeper } from '../../rib/sweeper.ts';
import { AdjRibIn } from './adj-rib-in.ts';
import { Damper } from './damper.ts';
import { Importer, type Stopwatch } from './importer.ts';

const STEP_PATHS = 16_384;

/** The Adj-RIB-In of every peer of an edge, with their timers. */
export class Inbound {
  /** When `work` must next look at the timers. */
  #reviewAt = Infinity;
  readonly #uplinks: Uplinks;
  readonly #sweepers: readonly Sweeper[];
  readonly #importers: readonly Importer[];
  readonly #dampers: readonly Damper[];
  /** By address, then by family index. */
  readonly #peers = new Map<string, (AdjRibIn | undefined)[]>();
  /** Those with a timer running, or without a session. */
  readonly #watched = new Set<AdjRibIn>();
  #sweeping = false;

  constructor(uplinks: Uplinks, now: () => number) {
    this.#uplinks = uplinks;
    this.#sweepers = uplinks.received.map((table) => new Sweeper(table));
    this.#importers = uplinks.received.map((table) => new Importer(table));
    this.#dampers = uplinks.received.map((table) => {
      const reuse = (row: number): void =>
        this.of(table.source(row).key)[table.family.index]?.reimportRow(table, row);
      return new Damper(table, { now, reuse });
    });
  }

  /** When `work` must run even if nothing arrives. */
  get deadline(): number {
    return this.#dampers.reduce((first, { deadline }) => Math.min(first, deadline), this.#reviewAt);
  }

  /** Those of every peer, with a session or without. */
  get all(): AdjRibIn[] {
    return [...this.#peers.values()].flat().filter((rib) => rib !== undefined);
  }

  /** By family index. */
  of(address: string): readonly (AdjRibIn | undefined)[] {
    return this.#peers.get(address) ?? [];
  }

  obtain(address: string, { index }: Family): AdjRibIn {
    const ribs = this.#peers.get(address) ?? this.#sweepers.map(() => undefined);
    this.#peers.set(address, ribs);
    const uplinks = this.#uplinks;
    return (ribs[index] ??= new AdjRibIn(
      uplinks.received[index]!,
      address,
      this.#sweepers[index]!,
      this.#importers[index]!,
      this.#dampers[index]!,
      (record) => uplinks.declare(record),
    ));
  }

  timeImports(stopwatch: Stopwatch | undefined): void {
    for (const importer of this.#importers) importer.stopwatch = stopwatch;
  }

  /** To be called after anything that may start a timer or end a session. */
  watch(rib: AdjRibIn): void {
    this.#watched.add(rib);
    this.#reviewAt = Math.min(this.#reviewAt, rib.finished ? -Infinity : rib.deadline);
  }

  /** Does a slice of what is due. Returns whether there is more. */
  work(now: number): boolean {
    let swept = this.#sweeping;
    for (const sweeper of this.#sweepers) {
      swept ||= sweeper.busy;
      sweeper.step(STEP_PATHS);
    }
    let damping = false;
    for (const damper of this.#dampers) if (damper.step(now)) damping = true;
    for (const importer of this.#importers) importer.finish();
    if (swept || now >= this.#reviewAt) this.#review(now);
    return (this.#sweeping = this.#sweepers.some(({ busy }) => busy)) || damping;
  }

  #review(now: number): void {
    this.#reviewAt = Infinity;
    for (const rib of this.#watched) {
      rib.tick(now);
      if (rib.finished) this.#dispose(rib);
      else if (rib.hasSession && rib.deadline === Infinity) this.#watched.delete(rib);
      else this.#reviewAt = Math.min(this.#reviewAt, rib.deadline);
    }
  }

  #dispose(rib: AdjRibIn): void {
    const ribs = this.#peers.get(rib.source.key)!;
    ribs[rib.table.family.index] = undefined;
    if (ribs.every((other) => !other)) this.#peers.delete(rib.source.key);
    this.#watched.delete(rib);
    rib.dispose();
  }
}
