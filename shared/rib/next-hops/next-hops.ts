import type { Config } from '../../config/model.ts';
import type { KernelListener, KernelMonitor } from '../../linux/netlink/monitor.ts';
import { formatAddress, type Prefix } from '../../net/address.ts';
import { viewOf } from '../../net/bytes.ts';
import { unicastFamilyOf, type Family } from '../../net/family.ts';
import type { Stage } from '../../policy/draft.ts';
import { messageOf, rateLimited, type Logger } from '../../telemetry/log.ts';
import { COST_AT } from '../path.ts';
import type { RouteTable, Watcher } from '../route-table.ts';
import { wouldLoop } from './resolution.ts';
import { CombinedTable, nextHopOf } from './routing-table.ts';
import { MAX_NEXT_HOPS_PER_PEER, Tracker } from './tracker.ts';

/** Next hops that are no longer used are forgotten when their number has doubled, and is at least this. */
const COLLECT_FROM = 4096;
const COLLECT_AFTER_REFUSAL_MS = 60_000;
const LINES_PER_MINUTE = 10;

export type Kernel = Pick<KernelMonitor, 'table' | 'loaded' | 'close'>;

export interface NextHopsPort {
  readonly log: Logger;
  now(): number;
  wake(): void;
  /** @throws if the system cannot. */
  watchKernel?(table: number, listener: KernelListener): Kernel;
  /** Takes the routes of one peer, or of all, through their stages again. */
  reimport(peer?: string): void;
}

/** An edge's judgement of next hops, as a stage of import. Until it is configured to resolve, it does nothing. */
export class NextHops {
  readonly #selected: readonly RouteTable[];
  readonly #port: NextHopsPort;
  readonly #log: Logger;
  readonly #watchers: readonly Watcher[];
  #config: Pick<Config, 'nextHops' | 'static'> | undefined;
  #kernel: Kernel | undefined;
  /** Absent until the kernel has been read, so that turning resolution on withdraws nothing that is reachable. */
  #tracker: Tracker | undefined;
  /** Undefined while the routes are being imported again, after which the number in use is known. */
  #collectAt: number | undefined;
  #retryAt = Infinity;

  constructor(selected: readonly RouteTable[], port: NextHopsPort) {
    this.#selected = selected;
    this.#port = port;
    this.#log = rateLimited(port.log, LINES_PER_MINUTE, 60_000);
    this.#watchers = selected.map((table) => {
      const key = new DataView(new ArrayBuffer(table.family.maxKeyBytes + 3));
      return {
        changed: (_row, prefix) => {
          if (!this.#tracker?.watches(table.prefixes.bucket(prefix))) return;
          table.prefixes.write(prefix, key, 0);
          this.#tracker.touch(table.family, key);
        },
      };
    });
  }

  configure({ nextHops, static: statics }: Pick<Config, 'nextHops' | 'static'>): void {
    const config = nextHops.resolve ? { nextHops, static: statics } : undefined;
    if (JSON.stringify(config) === JSON.stringify(this.#config)) return;
    const readsKernel = config && nextHops.through.some((kind) => kind === 'connected' || kind === 'kernel');
    if (!readsKernel || nextHops.kernelTable !== this.#config?.nextHops.kernelTable) this.close();
    this.#config = config;
    for (const [n, table] of this.#selected.entries()) {
      table.unwatch(this.#watchers[n]!);
      if (config?.nextHops.through.includes('bgp')) table.watch(this.#watchers[n]!);
    }
    this.#tracker = undefined;
    try {
      if (readsKernel)
        this.#kernel ??= this.#port.watchKernel?.(nextHops.kernelTable, (prefix) =>
          this.#kernelChanged(prefix),
        );
      if (config && this.#kernel?.loaded !== false) this.#startAfresh();
    } catch (error) {
      this.#log.error("every next hop counts as reachable, because the kernel's routes cannot be read", {
        reason: messageOf(error),
      });
      this.#port.reimport();
    }
  }

  close(): void {
    this.#kernel?.close();
    this.#kernel = undefined;
  }

  /** It refuses a route that fails RFC 4271 §9.1.2.1, or §6.3 if the peer is `adjacent`, and gives others their cost. */
  stageFor(peer: string, { addressBytes }: Family, adjacent: boolean): Stage {
    return (route) => {
      const address = this.#tracker && nextHopOf(route.set, route.start);
      if (!address) return undefined;
      const hop = this.#tracker!.track(address, peer);
      if (!hop) return this.#refuseExcess(peer);
      const { resolved } = hop.resolution;
      if (!resolved) return 'its next hop is unreachable';
      if (
        adjacent &&
        !route.nextHopChosen &&
        !hop.resolution.onLink &&
        this.#config!.nextHops.through.includes('connected')
      ) {
        this.#log.warn(
          'an adjacent peer gave a next hop on no connected subnet: set multihop to allow that',
          { peer, nextHop: formatAddress(address) },
        );
        return 'its next hop is on no connected subnet';
      }
      const loops = { has: (key: DataView, at: number) => wouldLoop(resolved.steps, addressBytes, key, at) };
      if (this.#config!.nextHops.through.includes('bgp') && route.prefix.ask(loops)) {
        this.#log.warn('a route would be the way to its own next hop', {
          peer,
          nextHop: formatAddress(address),
        });
        return 'its next hop would be reached through the route itself';
      }
      if (resolved.cost > 0) route.edit().setUint32(COST_AT, resolved.cost);
      return undefined;
    };
  }

  /** `importing` tells that routes are being imported again. Returns whether there is more to do. */
  work(importing: boolean): boolean {
    const tracker = this.#tracker;
    if (!tracker) return false;
    if (!importing) this.#collectAt ??= Math.max(COLLECT_FROM, 2 * tracker.size);
    if (tracker.size >= (this.#collectAt ?? Infinity) || this.#port.now() >= this.#retryAt) {
      this.#startAfresh();
      return true;
    }
    if (!tracker.busy) return false;
    for (const peer of tracker.step()) this.#port.reimport(peer);
    return true;
  }

  #startAfresh(): void {
    const { nextHops, static: statics } = this.#config!;
    this.#tracker = new Tracker(new CombinedTable(nextHops, statics, this.#kernel, this.#selected));
    [this.#collectAt, this.#retryAt] = [undefined, Infinity];
    this.#port.reimport();
  }

  #kernelChanged(prefix: Prefix | undefined): void {
    if (!this.#tracker) return this.#kernel?.loaded ? this.#startAfresh() : undefined;
    const family = prefix && unicastFamilyOf(prefix.address);
    if (family) this.#tracker.touch(family, viewOf(family.encodeKey(prefix)));
    else this.#tracker.touchAll();
    this.#port.wake();
  }

  #refuseExcess(peer: string): string {
    this.#retryAt = Math.min(this.#retryAt, this.#port.now() + COLLECT_AFTER_REFUSAL_MS);
    const reason = `the peer is over the limit of ${MAX_NEXT_HOPS_PER_PEER} next hops`;
    this.#log.warn('refusing routes', { peer, reason });
    return reason;
  }
}
