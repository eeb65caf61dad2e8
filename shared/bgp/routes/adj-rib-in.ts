import type { GracefulRestartSettings, PrefixLimit } from '../../config/model.ts';
import type { Stage } from '../../policy/draft.ts';
import { NONE } from '../../rib/key-table.ts';
import type { PeerRecord } from '../../rib/link/messages.ts';
import { Retention } from '../../rib/retention.ts';
import type { RouteTable } from '../../rib/route-table.ts';
import type { Source } from '../../rib/sources.ts';
import type { Sweeper, Treatment } from '../../rib/sweeper.ts';
import type { EstablishedPeer } from '../exchange.ts';
import type { NegotiatedFamily } from '../negotiated.ts';
import type { Damper } from './damper.ts';
import type { ImportPipeline } from './import.ts';
import type { Importer } from './importer.ts';
import { demoteToLongLived, longLivedForm } from './long-lived.ts';

type Declaration = Omit<PeerRecord, 'edge'>;

/** One peer's paths in one family, from its first session until the last of them has gone. */
export class AdjRibIn {
  readonly table: RouteTable;
  readonly source: Source;
  readonly importer: Importer;
  readonly damper: Damper;
  endOfRibReceived = false;
  #pipeline: ImportPipeline | undefined;
  readonly #sweeper: Sweeper;
  readonly #retention: Retention;
  readonly #declare: (record: Declaration) => void;
  #record: Declaration | undefined;
  #settings: GracefulRestartSettings | undefined;
  /** Stale paths survive a further restart only with RFC 8538 or RFC 9494. */
  #survivesRestarts = false;
  /** When to stop waiting for End-of-RIB, or for the end of a refresh. */
  #loadedBy = Infinity;
  /** Some paths may have yet to pass through a new pipeline. */
  #outdated = false;

  constructor(
    table: RouteTable,
    key: string,
    sweeper: Sweeper,
    importer: Importer,
    damper: Damper,
    declare: (record: Declaration) => void,
  ) {
    this.table = table;
    this.source = table.sources.hold(key);
    this.importer = importer;
    this.damper = damper;
    this.#sweeper = sweeper;
    this.#retention = new Retention(this.source, sweeper, demoteToLongLived);
    this.#declare = declare;
  }

  get deadline(): number {
    return Math.min(this.#loadedBy, this.#retention.deadline);
  }

  get pipeline(): ImportPipeline {
    return this.#pipeline!;
  }

  /** Routes that are already here pass through the new pipeline too, if it differs. */
  set pipeline(pipeline: ImportPipeline) {
    const differs = pipeline.fingerprint !== this.#pipeline?.fingerprint;
    this.#pipeline = pipeline;
    this.damper.configure(this.source, pipeline.peer.settings.damping);
    if (!differs) return;
    this.reimport();
    this.#outdated = this.sweeping;
  }

  /** Whether its paths are being withdrawn, or imported again. */
  get sweeping(): boolean {
    return this.#sweeper.isVisiting(this.source);
  }

  get hasSession(): boolean {
    return this.#record?.state === 'loading' || this.#record?.state === 'up';
  }

  /** Whether nothing is left, so that `dispose` is due. */
  get finished(): boolean {
    return !this.hasSession && this.source.paths === 0 && !this.#retention.active;
  }

  /** RFC 4724 §4.2: paths from before stay only if the peer has kept forwarding. */
  open(peer: EstablishedPeer, negotiated: NegotiatedFamily, now: number): void {
    const { gracefulRestart } = peer.negotiated;
    this.#settings = peer.settings.gracefulRestart;
    this.#survivesRestarts = gracefulRestart?.notification === true || negotiated.longLivedStaleTime > 0;
    this.endOfRibReceived = false;
    const record: Declaration = {
      family: this.table.family.index,
      key: this.source.key,
      since: peer.since,
      state: 'loading',
      restartMs: 1000 * negotiated.restartTime,
      longLivedMs: 1000 * negotiated.longLivedStaleTime,
      resumed: this.source.paths > 0,
      preserved: negotiated.forwardingPreserved,
      longLivedPreserved: negotiated.longLivedForwardingPreserved,
      uninterrupted: negotiated.restartTime > 0 && gracefulRestart?.peerRestarting === false,
    };
    this.#tell(record);
    this.#loadedBy = now + 1000 * this.#settings.staleTime;
    if (this.#retention.longLived ? record.longLivedPreserved : record.preserved)
      this.#retention.resume(now, Infinity);
    else this.#retention.end();
    if (!gracefulRestart) this.#loaded();
  }

  endOfRib(): void {
    if (this.endOfRibReceived) return;
    this.endOfRibReceived = true;
    if (this.#record!.state === 'loading') this.#loaded();
  }

  /** RFC 7313 §4. Before End-of-RIB it would sweep paths that the peer is still to repeat, so it is ignored. */
  beginRefresh(now: number): void {
    if (this.#record?.state !== 'up') return;
    this.#sweeper.markStale(this.source);
    this.#loadedBy = now + 1000 * this.#settings!.staleTime;
  }

  endRefresh(): void {
    if (this.#record?.state === 'up') this.#loaded();
  }

  close(graceful: boolean, now: number): void {
    this.#loadedBy = Infinity;
    if (!graceful) this.#retention.clear();
    else {
      if (this.#record!.state === 'loading' && !this.#survivesRestarts) this.#retention.end();
      this.#retention.begin(now, this.#record!);
    }
    this.#tell({ ...this.#record!, ...this.#retention.remaining(now), state: 'retained' });
  }

  /**
   * How many paths count against a limit of `max`; undefined until new import rules have been applied. Up to `max`
   * paths of an earlier session are spared while the peer replaces them, perhaps under other path identifiers.
   */
  countAgainst(count: PrefixLimit['count'], max: number): number | undefined {
    const { paths, accepted, stale } = this.source;
    this.#outdated &&= this.sweeping;
    if (count === 'accepted' && this.#outdated) return undefined;
    const spared = this.#record?.state === 'loading' || this.sweeping ? Math.min(stale, max) : 0;
    return Math.max(0, (count === 'accepted' ? accepted : paths) - spared);
  }

  /** Drops what is kept from a session that has closed. */
  forget(): void {
    if (!this.hasSession) this.#retention.clear();
  }

  /** Takes every stored route through import again, a slice at a time. */
  reimport(): void {
    if (this.source.paths > 0) this.#sweeper.visit(this.source, this.reimportRow);
  }

  /** What the stages would make of a stored route. The caller must release it. */
  reimported(importer: Importer, stages: readonly Stage[], row: number): number {
    const { table } = this;
    if (this.damper.isSuppressed(row)) return NONE;
    const attributes = importer.importRow(stages, row);
    if (this.#retention.longLived && table.isStale(row)) return longLivedForm(table.pool, attributes);
    table.pool.hold(attributes);
    return attributes;
  }

  readonly reimportRow: Treatment = (table, row) => {
    const attributes = this.reimported(this.importer, this.pipeline.stages, row);
    table.rewrite(row, attributes, table.received(row));
    table.pool.release(attributes);
  };

  tick(now: number): void {
    if (now >= this.#loadedBy) this.#loaded();
    this.#retention.tick(now);
  }

  dispose(): void {
    this.#tell({ ...this.#record!, state: 'gone' });
    this.table.sources.release(this.source);
  }

  #loaded(): void {
    this.#loadedBy = Infinity;
    this.#retention.end();
    if (this.#record!.state === 'loading') this.#tell({ ...this.#record!, state: 'up' });
  }

  #tell(record: Declaration): void {
    this.#record = record;
    this.#declare(record);
  }
}
