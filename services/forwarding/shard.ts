import { reviewClaim } from '../../shared/bus/claims.ts';
import { directPort } from '../../shared/bus/direct.ts';
import type { Member } from '../../shared/bus/member.ts';
import type { Claim } from '../../shared/bus/roster.ts';
import type { Config } from '../../shared/config/model.ts';
import { Consumer } from '../../shared/feed/consumer.ts';
import { Producer } from '../../shared/feed/producer.ts';
import { EdgeFib } from '../../shared/fib/edge-fib.ts';
import {
  FIB_TOPIC,
  KERNEL_TOPIC,
  type KernelMessage,
  type KernelPayload,
} from '../../shared/fib/kernel-feed.ts';
import type { LinkMessage, RoutePayload, Terms } from '../../shared/rib/link/messages.ts';
import { Mirror } from '../../shared/rib/link/mirror.ts';
import { RouteCursor } from '../../shared/rib/link/route-cursor.ts';
import { TableCursor } from '../../shared/rib/link/table-cursor.ts';
import { domainsOf } from './domains.ts';

export interface EdgeLink {
  readonly fib: EdgeFib;
  readonly kernel: Consumer<null, KernelPayload>;
  readonly slice: Producer<Terms, RoutePayload>;
}

/** A copy of the selected routes, and for each edge that forwards, the FIB that follows from them. */
export class Shard {
  readonly selected: Mirror;
  readonly edges = new Map<string, EdgeLink>();
  /** Whether a protocol forwards packets here. */
  handlesPackets = false;
  readonly #member: Member;
  #config: Config;
  #claim: Claim | undefined;

  constructor(member: Member, config: Config) {
    this.#member = member;
    this.#config = config;
    this.selected = new Mirror(directPort(member), 'rib', config.forwarding!.multipath);
  }

  get deadline(): number {
    return Math.min(...[...this.edges.values()].map(({ fib }) => fib.deadline));
  }

  configure(config: Config): void {
    this.#config = config;
    for (const { fib } of this.edges.values()) fib.configure(config);
  }

  followRoster(): void {
    const member = this.#member;
    const held = this.#claim;
    if (member.introduced)
      this.#claim = reviewClaim(member, 'forwarding', this.#config.forwarding!.shards, held, Date.now());
    const known = new Set(member.roster.known().map(({ id }) => id));
    for (const [edge, { fib, slice }] of this.edges) {
      if (this.#claim === held && known.has(edge)) continue;
      slice.close();
      fib.close();
      this.edges.delete(edge);
    }
    if (this.#claim !== held)
      member.announce({ state: this.#claim ? 'rebuilding' : 'spare', claim: this.#claim ?? null });
    this.selected.followRoster();
    this.selected.remind();
  }

  heartbeat(): void {
    this.selected.heartbeat();
    for (const { kernel } of this.edges.values()) kernel.heartbeat();
  }

  receiveKernel(edge: string, message: KernelMessage): void {
    const link = this.#linkTo(edge);
    if (message.kind === 'batch' || message.kind === 'position') link?.kernel.receive(message);
    else if (link && !link.kernel.started) link.kernel.heartbeat();
  }

  receiveWant(edge: string, message: LinkMessage): void {
    if (message.kind === 'want' && message.terms.term === this.#claim?.term)
      this.#linkTo(edge)?.slice.receive(message);
  }

  /** Does a slice of what is due. Returns whether there is more. */
  work(): boolean {
    let more = this.selected.work();
    for (const { fib, slice } of this.edges.values()) {
      fib.needsDomains = this.handlesPackets;
      if (fib.work()) more = true;
      if (slice.pump()) more = true;
    }
    const rebuilt = (): boolean =>
      this.edges.size > 0 && [...this.edges.values()].every(({ fib }) => this.#isWhole(fib));
    if (this.#member.self.state === 'rebuilding' && rebuilt()) this.#member.announce({ state: 'serving' });
    return more;
  }

  /** Publishing any sooner would take good routes out of the kernel. */
  #isWhole(fib: EdgeFib): boolean {
    return this.selected.loaded && fib.kernel.loaded && !fib.busy;
  }

  #linkTo(edge: string): EdgeLink | undefined {
    const [member, claim] = [this.#member, this.#claim];
    if (!claim || this.edges.has(edge) || member.roster.isDead(edge)) return this.edges.get(edge);
    const { compress } = this.#config.forwarding!.kernel;
    const fib = new EdgeFib(this.selected.tables, this.#config, {
      slice: claim,
      compress,
      domainsOf,
      now: () => performance.now(),
    });
    const cursors = (): TableCursor[] =>
      fib.slice.map(({ table }) => new TableCursor(table, { kind: 'selected', slice: claim, depth: 1 }));
    const [kernelPort, fibPort] = [directPort(member, KERNEL_TOPIC), directPort(member, FIB_TOPIC)];
    const link: EdgeLink = {
      fib,
      kernel: new Consumer(
        fib.kernel,
        () => null,
        (want) => kernelPort.send(edge, want),
      ),
      slice: new Producer(
        () => (this.#isWhole(fib) ? new RouteCursor(cursors(), null) : undefined),
        (message) => fibPort.send(edge, message),
      ),
    };
    this.edges.set(edge, link);
    link.kernel.heartbeat();
    return link;
  }
}
