/** §6 and §7: what a router does with an ERP packet that is addressed to it. */
import type { ErpConfig } from '../config/erp-model.ts';
import { TransitPolicy } from '../fib/source-routing/transit.ts';
import { toHex } from '../net/bytes.ts';
import * as ip from '../net/ip.ts';
import { FlowCache } from './flow-cache.ts';
import { trafficUnder } from './flow.ts';
import * as erp from './codec.ts';
import type { Hops, Step } from './hops.ts';
import { GROUNDS, type Indication, type Reporter } from './messages.ts';
import type { Originator } from './originator.ts';
import { mtuOf, type Turn } from './turn.ts';

interface Visit {
  readonly packet: Uint8Array;
  readonly carried: erp.Carried;
  /** The same, or what an implicit header stands for. */
  readonly header: erp.ErpHeader;
  readonly turn: Turn;
}

function cacheKey(packet: Uint8Array): string {
  return toHex(ip.sourceOf(packet)) + erp.flowLabelOf(packet);
}

export class Forwarder {
  /** The Flow Label cache. */
  readonly flows: FlowCache<string, erp.ErpHeader>;
  readonly counts = { explicit: 0, implicit: 0, completed: 0, aborted: 0 };
  readonly #policy: TransitPolicy | null;
  readonly #hops: Hops;
  readonly #reporter: Reporter;
  readonly #originator: Originator;

  constructor(settings: ErpConfig, hops: Hops, reporter: Reporter, originator: Originator) {
    this.flows = new FlowCache(settings.flows.limit, 1000 * settings.flows.lifetime);
    this.#policy = settings.transit.length > 0 ? new TransitPolicy(settings.transit) : null;
    this.#hops = hops;
    this.#reporter = reporter;
    this.#originator = originator;
  }

  /** The packet is admitted, and this router's hop has been taken from it. */
  process(packet: Uint8Array, turn: Turn): void {
    const headers = erp.readHeaders(packet);
    if (typeof headers === 'number') {
      this.#reporter.report(packet, 'parameter-problem', turn.now, turn.out, headers);
      return turn.out.drop('malformed');
    }
    const carried = headers[0]!;
    const header = erp.isImplicit(carried) ? this.flows.get(cacheKey(packet), turn.now) : carried;
    const visit = { packet, carried, header: header ?? carried, turn };
    if (!header) return this.#fail(visit, 'no-flow');
    if (!this.#permits(visit, headers.slice(1))) return turn.out.drop('transit-policy');
    const { pointer, directions } = header;
    if (pointer < erp.endOf(header, carried.level1) && !this.#hops.isOwn(directions[pointer]!))
      return this.#fail(visit, 'directions-failed');
    const setUp = (carried.flags & erp.FLAG.setup) !== 0 && this.#setUp(visit);
    const step = this.#hops.next(header, carried.level1, pointer, turn.fib, turn.label);
    if (step !== 'completed') return this.#forward(visit, step);
    if (setUp) this.#reporter.report(packet, 'setup-completed', turn.now, turn.out);
    if (this.#leave(visit)) this.counts.completed++;
  }

  /** A refusal is final. If FFD could turn it into plain forwarding, the sender would decide the policy. */
  #permits(visit: Visit, inner: readonly erp.ErpHeader[]): boolean {
    if (!this.#policy) return true;
    const headers = [visit.header, ...inner];
    const names = (domain: number): boolean =>
      headers.some((header) => this.#hops.namesDomain(header, domain));
    const grounds = this.#policy.refusal(
      ip.sourceOf(visit.packet),
      names,
      trafficUnder(visit.packet, headers),
    );
    if (grounds) this.#report(visit, 'transit-policy', GROUNDS.indexOf(grounds));
    return !grounds;
  }

  /** §6.4. A refused request goes on as an ordinary packet, so that the last router does not confirm it. */
  #setUp(visit: Visit): boolean {
    const { packet, carried, turn } = visit;
    const key = cacheKey(packet);
    const known = this.flows.get(key, turn.now);
    // One entry cannot serve a route that passes here twice.
    const secondPass = known && known.pointer < carried.pointer && erp.sameRoute(known, carried);
    const header = { ...carried, directions: carried.directions.map((element) => Uint8Array.from(element)) };
    if (erp.flowLabelOf(packet) !== 0 && !secondPass && this.flows.set(key, header, turn.now)) return true;
    this.flows.delete(key);
    this.#report(visit, 'setup-refused');
    erp.clearSetup(packet, carried);
    return false;
  }

  #forward(visit: Visit, { pointer, destination, loose, way }: Step): void {
    const { packet, carried, turn } = visit;
    const nested = loose && carried.nesting > 0 ? this.#originator.nestedRoutes(destination) : undefined;
    if (nested) {
      const onward = Uint8Array.from(packet);
      erp.advance(onward, carried, pointer, destination);
      if (this.#originator.nest(onward, nested, carried.nesting - 1, turn)) return;
    }
    if (!way) return this.#fail(visit, 'directions-failed');
    if (!this.#fits(visit, mtuOf(way, turn.fib))) return;
    erp.advance(packet, carried, pointer, destination);
    this.counts[erp.isImplicit(carried) ? 'implicit' : 'explicit']++;
    turn.out.send(packet, way.gateway, way.link);
  }

  /** §6.1. False if the packet ends here undelivered. */
  #leave(visit: Visit): boolean {
    const { packet, carried, header, turn } = visit;
    const { fib, now, out } = turn;
    const bare = erp.detach(packet, carried, header);
    const destination = ip.destinationOf(bare);
    const way = fib.nextHop(destination, turn.label);
    if (this.#hops.isOwn(destination)) {
      if (carried.level1) out.drop('not-a-host');
      else this.process(bare, turn);
      return !carried.level1;
    }
    if (fib.isOwn(destination)) out.deliver(bare);
    else if (!way) {
      // The route has done its part, so this is news for whoever sent the packet that is left.
      this.#reporter.report(bare, 'unreachable', now, out);
      out.drop('no-route');
      return false;
    } else if (bare.length > mtuOf(way, fib)) {
      this.#reporter.report(bare, 'too-big', now, out, mtuOf(way, fib));
      out.drop('too-big');
      return false;
    } else out.send(bare);
    return true;
  }

  /** Packet Too Big is sent whatever MRE says (RFC 8200 §4.4). */
  #fits({ packet, turn }: Visit, mtu: number): boolean {
    if (packet.length <= mtu) return true;
    this.#reporter.report(packet, 'too-big', turn.now, turn.out, mtu);
    turn.out.drop('too-big');
    return false;
  }

  /** §7. Without its cache entry, a header that swapped the source cannot put it back. */
  #fail(visit: Visit, indication: 'directions-failed' | 'no-flow'): void {
    const { carried, header, turn } = visit;
    this.#report(visit, indication);
    const lost =
      (erp.isImplicit(carried) && carried.level1) ||
      (erp.isImplicit(header) && header.flags & erp.FLAG.sourceSwapped);
    if (lost || !(carried.flags & erp.FLAG.forwardOnFailure)) turn.out.drop(indication);
    else if (this.#leave(visit)) this.counts.aborted++;
  }

  #report({ packet, carried, turn }: Visit, indication: Indication, parameter = 0): void {
    if (carried.flags & erp.FLAG.mustReportErrors)
      this.#reporter.report(packet, indication, turn.now, turn.out, parameter);
  }
}
