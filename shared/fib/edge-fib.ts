import type { Slice } from '../bus/views.ts';
import type { Hop } from '../linux/netlink/rtnetlink.ts';
import { parsePrefix, type Prefix } from '../net/address.ts';
import { viewOf } from '../net/bytes.ts';
import { IPV4_UNICAST, IPV6_UNICAST, unicastFamilyOf } from '../net/family.ts';
import { holdsAddress, isLinkLocal } from '../net/subnet.ts';
import { startOf } from '../rib/attribute-pool.ts';
import { mix } from '../rib/columns.ts';
import { NONE } from '../rib/key-table.ts';
import { nextHopOf } from '../rib/next-hops/routing-table.ts';
import { findPrefix } from '../rib/route-pages.ts';
import type { RouteTable } from '../rib/route-table.ts';
import { Compressor } from './compressor.ts';
import { DomainTable, type DomainsOf } from './domains.ts';
import { FamilyFib } from './family-fib.ts';
import type { DomainRoute, Fib, FibEntry } from './fib.ts';
import { KernelReplica } from './kernel-feed.ts';
import { Resolver, type FibSettings } from './resolver.ts';
import { SliceTable } from './slice-table.ts';

const STEP_PREFIXES = 2048;
const STEP_COMPRESSED = 512;
/** Next hops that are no longer used are forgotten when their number has doubled, and is at least this. */
const FORGET_FROM = 4096;

export interface FibOptions {
  readonly slice: Slice;
  readonly compress: boolean;
  readonly domainsOf: DomainsOf;
  now(): number;
}

function isOnLinkOnly(address: Uint8Array): boolean {
  return address.length === 16 && isLinkLocal(viewOf(address), 0);
}

/** A shard's FIB for one edge: the selected routes, resolved against that edge's kernel. */
export class EdgeFib implements Fib {
  readonly kernel = new KernelReplica((prefix) => (prefix ? this.#touch(prefix) : this.#startAfresh()));
  readonly families: readonly FamilyFib[];
  /** By family: the slice as the kernel should have it. */
  readonly slice: readonly SliceTable[];
  /** The table of domains is kept only for protocols that forward in shards. */
  needsDomains = false;
  readonly #options: FibOptions;
  readonly #compressors: readonly Compressor[];
  readonly #domains: readonly DomainTable[];
  #settings: FibSettings;
  #resolver: Resolver;
  #subnets: Prefix[] = [];
  #forgetAt: number | undefined;

  constructor(selected: readonly RouteTable[], settings: FibSettings, options: FibOptions) {
    this.#settings = settings;
    this.#options = options;
    this.#resolver = new Resolver(settings, this.kernel, selected);
    this.families = selected.map((table) => new FamilyFib(table, options.slice, () => this.#resolver));
    this.slice = selected.map(({ family }) => new SliceTable(family));
    this.#compressors = options.compress
      ? this.slice.map((sink) => new Compressor(sink.table.family, sink))
      : [];
    this.#domains = this.families.map((fib) => new DomainTable(fib, options.domainsOf));
  }

  /** Whether `slice` is behind. */
  get busy(): boolean {
    return [this.#resolver.tracker, ...this.families, ...this.#compressors].some(({ busy }) => busy);
  }

  get deadline(): number {
    return this.needsDomains && this.kernel.loaded
      ? Math.min(...this.#domains.map(({ deadline }) => deadline))
      : Infinity;
  }

  configure(settings: FibSettings): void {
    const text = ({ nextHops, static: statics }: FibSettings): string => JSON.stringify([nextHops, statics]);
    if (text(settings) === text(this.#settings)) return;
    this.#settings = settings;
    this.#startAfresh();
  }

  /** Does a slice of what is due. Returns whether there is more. */
  work(): boolean {
    if (!this.kernel.loaded) return false;
    const { tracker, size } = this.#resolver;
    if (size >= (this.#forgetAt ?? Infinity)) this.#startAfresh();
    else if (tracker.busy) {
      if (tracker.step().size > 0) for (const fib of this.families) fib.touchAll();
      return true;
    }
    for (const [n, fib] of this.families.entries()) {
      fib.step(STEP_PREFIXES, this.#compressors[n] ?? this.slice[n]!);
      this.#compressors[n]?.step(STEP_COMPRESSED);
    }
    const { busy } = this;
    if (!busy) this.#forgetAt ??= Math.max(FORGET_FROM, 2 * this.#resolver.size);
    const walking =
      this.needsDomains &&
      this.#domains.map((table) => table.step(STEP_PREFIXES, this.#options.now)).includes(true);
    return busy || walking;
  }

  close(): void {
    for (const fib of this.families) fib.close();
  }

  lookup(address: Uint8Array): FibEntry | undefined {
    const fib = this.#familyOf(address);
    const found = fib.match(address);
    return found && { prefix: fib.prefix(found.id), kind: found.way.kind, hops: found.way.hops };
  }

  nextHop(address: Uint8Array, flow: number): (Hop & { gateway: Uint8Array }) | undefined {
    const hops = this.#familyOf(address).match(address)?.way.hops;
    // Mixed again, because the flows of one shard agree in their remainder.
    const hop = hops?.[(mix(0, flow) >>> 0) % hops.length];
    return hop && { link: hop.link, gateway: hop.gateway ?? address };
  }

  domain(asn: number, version: 4 | 6): DomainRoute | undefined {
    const prefix = this.#domains[(version === 4 ? IPV4_UNICAST : IPV6_UNICAST).index]!.prefixOf(asn);
    const route = prefix && this.selected(prefix);
    return route?.domains.includes(asn) ? route : undefined;
  }

  selected(prefix: Prefix): DomainRoute | undefined {
    const fib = this.#familyOf(prefix.address);
    const table = fib.selected;
    const id = prefix.length <= 8 * prefix.address.length ? findPrefix(table, prefix) : NONE;
    const hops = id === NONE ? undefined : fib.selectedWay(id)?.hops;
    if (!hops?.length) return undefined;
    const set = table.attributes(table.best(id));
    const nextHop = nextHopOf(table.pool.view, startOf(set))?.slice() ?? hops[0]!.gateway!;
    const domains = this.#options.domainsOf(table.pool.view, startOf(set), table.pool.endOf(set));
    return { prefix, kind: 'bgp', hops, nextHop, domains };
  }

  isOwn(address: Uint8Array): boolean {
    const last = address.length - 1;
    return this.kernel.table.addresses.some(
      ({ local }) => local[last] === address[last] && Buffer.compare(local, address) === 0,
    );
  }

  isConnected(address: Uint8Array): boolean {
    return holdsAddress(this.#subnets, viewOf(address), 0, address.length);
  }

  sourceFor(destination: Uint8Array): Uint8Array | undefined {
    if (this.isOwn(destination)) return destination;
    const hop = this.nextHop(destination, 0);
    if (!hop) return undefined;
    const usable = this.kernel.table.addresses.filter(
      ({ link, local }) =>
        link === hop.link &&
        local.length === destination.length &&
        isOnLinkOnly(local) === isOnLinkOnly(destination),
    );
    const near = usable.find(({ network }) =>
      holdsAddress([network], viewOf(hop.gateway), 0, hop.gateway.length),
    );
    return (near ?? usable[0])?.local;
  }

  mtu(link: number): number | undefined {
    return this.kernel.table.links.find(({ index }) => index === link)?.mtu;
  }

  #familyOf(address: Uint8Array): FamilyFib {
    return this.families[unicastFamilyOf(address).index]!;
  }

  #touch(prefix: Prefix): void {
    this.#familyOf(prefix.address).touchLocal(prefix);
  }

  #startAfresh(): void {
    const { table } = this.kernel;
    this.#resolver = new Resolver(
      this.#settings,
      this.kernel,
      this.families.map(({ selected }) => selected),
    );
    this.#forgetAt = undefined;
    this.#subnets = table.addresses.filter(({ link }) => table.isUp(link)).map(({ network }) => network);
    for (const subnet of this.#subnets) this.#touch(subnet);
    for (const text of [...table.prefixes(), ...this.#settings.static.map(({ prefix }) => prefix)])
      this.#touch(parsePrefix(text)!);
    for (const fib of this.families) fib.touchAll();
  }
}
