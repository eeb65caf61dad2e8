import type { Claim } from '../../bus/roster.ts';
import type { Config } from '../../config/model.ts';
import type { OwnAttributes } from '../../config/routing-model.ts';
import type { Announcements } from '../../control/announcements.ts';
import type { Originator } from '../../rib/link/originator.ts';
import type { RouteTable } from '../../rib/route-table.ts';
import { Aggregation, type AggregationHost } from './aggregation.ts';
import { OwnRows, type OwnPath } from './own-rows.ts';
import { ownSet } from './own-set.ts';

const STEP_ROUTES = 1024;

export interface OriginationHost extends AggregationHost {
  /** These are read again at each `work`; a new object is a change. */
  readonly config: Pick<Config, 'originate' | 'static' | 'idrp'>;
  readonly announced: Announcements | undefined;
  /** Whether those two are the cluster's newest. */
  readonly current: boolean;
}

/** The router's own routes in one partition (RFC 4271 §9.4). */
export class Origination implements Originator {
  ready = false;
  readonly aggregation: Aggregation;
  readonly #host: OriginationHost;
  readonly #rows: OwnRows;
  #config: OriginationHost['config'] | undefined;
  #announced: Announcements | undefined;
  #placing: Iterator<void> | undefined;

  constructor(tables: readonly RouteTable[], claim: Claim, host: OriginationHost) {
    this.#host = host;
    this.#rows = new OwnRows(tables, claim, 0);
    this.aggregation = new Aggregation(tables, claim, host);
  }

  work(replayed: boolean): boolean {
    const { config, announced } = this.#host;
    if (!this.#placing && (config !== this.#config || announced !== this.#announced)) {
      if (config !== this.#config)
        this.aggregation.configure(
          config.originate.aggregates,
          config.idrp ? { ...config.idrp, neighbors: [] } : undefined,
        );
      [this.#config, this.#announced] = [config, announced];
      this.#placing = this.#place(config, this.#announced);
    }
    if (this.#placing?.next().done) this.#placing = undefined;
    const behind = this.#placing !== undefined || config !== this.#config || announced !== this.#announced;
    const whole = this.ready || (replayed && !behind && this.#host.current);
    const more = this.aggregation.work(whole);
    this.ready ||= whole && this.aggregation.settled;
    return more || behind;
  }

  /** For one prefix, an announcement overrides a network, and a network a static route. */
  *#place(config: OriginationHost['config'], announced: Announcements | undefined): Generator<void> {
    const groups: (readonly [OwnPath['source'], OwnAttributes, readonly string[]])[] = [
      ...(announced?.groups ?? []).map((group) => ['announced', group.attributes, group.prefixes] as const),
      ...config.originate.networks.map((route) => ['network', route, [route.prefix]] as const),
      ...config.static.flatMap(({ prefix, announce }) =>
        announce ? [['static', announce, [prefix]] as const] : [],
      ),
    ];
    const placed = new Set<string>();
    for (const [source, attributes, prefixes] of groups) {
      const path = { source, set: ownSet(attributes, this.#host.router.id) };
      for (const prefix of prefixes) {
        if (placed.has(prefix)) continue;
        this.#rows.set(prefix, path);
        if (placed.add(prefix).size % STEP_ROUTES === 0) yield;
      }
    }
    this.#rows.keepOnly(placed);
  }
}
