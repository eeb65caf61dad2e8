import type { DirectPort } from '../../bus/direct.ts';
import type { Claim } from '../../bus/roster.ts';
import type { AggregateConfig } from '../../config/routing-model.ts';
import { parsePrefix } from '../../net/address.ts';
import { unicastFamilyOf } from '../../net/family.ts';
import type { RouteTable } from '../../rib/route-table.ts';
import type { Logger } from '../../telemetry/log.ts';
import type { Router } from '../routes/router.ts';
import { Contributors, type Aggregate } from './contributors.ts';
import { fold, medsDiffer } from './fold.ts';
import { OwnRows } from './own-rows.ts';
import { ShareExchange, type ShareMessage } from './share-exchange.ts';
import type { Share } from './tally.ts';

/** An aggregate loses the last tie to another route of our own. */
const AGGREGATE_PATH_ID = 1;
const MEDS_DIFFER = 'not aggregating routes whose MEDs differ: set ignoreMed to do so';

export interface AggregationHost {
  readonly port: DirectPort<ShareMessage>;
  readonly router: Router;
  readonly log: Logger;
  /** How long a new partition waits for the shares of a slice that nobody serves. */
  readonly patienceMs: number;
  /** The set of an IDRP aggregate, or why there is none. Such aggregates wait until its code has been loaded. */
  foldIdrp?: (config: AggregateConfig, shares: readonly Share[]) => Uint8Array | string;
}

/** One partition's part in aggregation: it counts its contributors, marks what is summarized, and folds. */
export class Aggregation {
  /** There only once an aggregate has spanned partitions. */
  exchange: ShareExchange | undefined;
  readonly #tables: readonly RouteTable[];
  readonly #claim: Claim;
  readonly #host: AggregationHost;
  readonly #rows: OwnRows;
  readonly #aggregates = new Map<string, { aggregate: Aggregate; family: Contributors }>();
  /** The prefixes to fold again. */
  readonly #due = new Set<string>();
  readonly #blocked = new Set<string>();
  #families: readonly Contributors[] = [];
  #configured = '[]';
  #outdatedRows = false;
  #waitUntil = Infinity;

  constructor(tables: readonly RouteTable[], claim: Claim, host: AggregationHost) {
    this.#tables = tables;
    this.#claim = claim;
    this.#host = host;
    this.#rows = new OwnRows(tables, claim, AGGREGATE_PATH_ID);
  }

  /** Whether the tables hold every aggregate and every mark. */
  get settled(): boolean {
    return this.#due.size === 0 && this.#families.every(({ busy, touched }) => !busy && touched.size === 0);
  }

  /** `context` is whatever else the aggregates are made from. */
  configure(configs: readonly AggregateConfig[], context?: object): void {
    const configured = JSON.stringify(context ? [configs, context] : configs);
    if (configured === this.#configured) return;
    this.#configured = configured;
    for (const family of this.#families) family.close();
    const before = new Map(this.#aggregates);
    this.#aggregates.clear();
    this.#families = this.#tables.map((table) => {
      const own = configs.filter(
        ({ prefix }) => unicastFamilyOf(parsePrefix(prefix)!.address) === table.family,
      );
      return new Contributors(table, own);
    });
    for (const family of this.#families) {
      for (const aggregate of family.aggregates) {
        const { prefix, summaryOnly } = aggregate.config;
        aggregate.summarizing = summaryOnly && (before.get(prefix)?.aggregate.summarizing ?? false);
        this.#aggregates.set(prefix, { aggregate, family });
        if (aggregate.spans) this.exchange ??= new ShareExchange(this.#claim, this.#host.port);
      }
    }
    for (const prefix of before.keys())
      if (!this.#aggregates.has(prefix)) this.exchange?.publish(prefix, null);
    this.#outdatedRows = true;
    this.exchange?.followRoster();
  }

  /** `whole` tells that every contributor is in the tables. Returns whether there is more. */
  work(whole: boolean): boolean {
    for (const family of this.#families) {
      family.settle();
      family.step();
    }
    if (whole && this.#families.every(({ counted }) => counted)) {
      this.#share();
      this.#foldDue();
      for (const family of this.#families) family.settle();
    }
    const sending = this.exchange?.pump() ?? false;
    return sending || this.#families.some(({ busy, touched }) => busy || (whole && touched.size > 0));
  }

  #share(): void {
    for (const { touched } of this.#families) {
      for (const { config, spans, tally } of touched) {
        this.#due.add(config.prefix);
        if (spans) this.exchange!.publish(config.prefix, tally.share);
      }
      touched.clear();
    }
    if (!this.exchange) return;
    this.exchange.open = true;
    for (const prefix of this.exchange.heard) this.#due.add(prefix);
    this.exchange.heard.clear();
  }

  #mayFoldSpanning(): boolean {
    if (!this.exchange || this.exchange.whole) return true;
    const now = this.#host.port.now();
    if (this.#waitUntil === Infinity) this.#waitUntil = now + this.#host.patienceMs;
    else if (now >= this.#waitUntil && !this.exchange.expecting) this.#waitUntil = -Infinity;
    return this.#waitUntil === -Infinity;
  }

  #foldDue(): void {
    if (this.#outdatedRows) this.#rows.keepOnly(this.#aggregates);
    this.#outdatedRows = false;
    const spanning = this.#mayFoldSpanning();
    for (const prefix of this.#due) {
      const entry = this.#aggregates.get(prefix);
      if (entry?.aggregate.spans && !spanning) continue;
      if (entry?.aggregate.config.protocol === 'idrp' && !this.#host.foldIdrp) continue;
      this.#due.delete(prefix);
      if (entry) this.#fold(entry.aggregate, entry.family);
    }
  }

  #fold(aggregate: Aggregate, family: Contributors): void {
    const { config, spans, tally } = aggregate;
    const { prefix } = config;
    const shares = [tally.share ?? [], spans ? this.exchange!.of(prefix) : []].flat();
    const idrp =
      config.protocol === 'idrp' && shares.length > 0 ? this.#host.foldIdrp!(config, shares) : undefined;
    const blocked = medsDiffer(config, shares)
      ? MEDS_DIFFER
      : typeof idrp === 'string' && `not aggregating routes: ${idrp}`;
    family.summarize(aggregate, config.summaryOnly && !blocked);
    if (spans && this.#claim.index !== 0) return;
    const set =
      blocked || typeof idrp === 'string' ? undefined : (idrp ?? fold(config, shares, this.#host.router));
    this.#rows.set(prefix, set && { source: 'aggregate', set });
    if (blocked && !this.#blocked.has(prefix)) this.#host.log.warn(blocked, { prefix });
    if (blocked) this.#blocked.add(prefix);
    else this.#blocked.delete(prefix);
  }
}
