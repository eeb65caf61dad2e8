/** ERP in one shard: sorts what arrives between the originator and the forwarder. */
import type { ErpRouteView } from '../api/erp.ts';
import type { ErpConfig } from '../config/erp-model.ts';
import type { Fib } from '../fib/fib.ts';
import { Admission } from '../fib/source-routing/admission.ts';
import type { Output } from '../forwarding/contract.ts';
import { parseAddress } from '../net/address.ts';
import * as ip from '../net/ip.ts';
import type { Sample } from '../telemetry/metrics.ts';
import { labelFor } from './flow.ts';
import { Forwarder } from './forwarder.ts';
import { Hops } from './hops.ts';
import { Reporter } from './messages.ts';
import { Originator } from './originator.ts';
import type { OwnRoute } from './route.ts';

export class ErpRouter {
  readonly originator: Originator;
  readonly forwarder: Forwarder;
  readonly #admission: Admission;
  readonly #hops: Hops;
  readonly #reporter: Reporter;

  constructor(config: ErpConfig) {
    this.#admission = new Admission(config.accept);
    this.#hops = new Hops(config);
    this.#reporter = new Reporter(parseAddress(config.address)!, config.errorsPerSecond);
    this.originator = new Originator(config, this.#hops, this.#reporter);
    this.forwarder = new Forwarder(config, this.#hops, this.#reporter, this.originator);
  }

  /** An ERP packet for one of this router's identifiers, as it was on the link. */
  receive(packet: Uint8Array, link: number, fib: Fib, now: number, out: Output): void {
    if (!this.#admission.admits(ip.sourceOf(packet), link, fib)) return out.drop('not-accepted');
    // The kernel forwards its own copy toward the TUN device, and so it has sent Time Exceeded.
    if (ip.hopLimitOf(packet) <= 1) return out.drop('hop-limit');
    ip.setHopLimit(packet, ip.hopLimitOf(packet) - 1);
    this.forwarder.process(packet, { fib, now, out, label: labelFor(packet) });
  }

  /** What the kernel has routed into the TUN device: traffic for a route, or a message about one. */
  steered(packet: Uint8Array, fib: Fib, now: number, out: Output): void {
    const turn = { fib, now, out, label: labelFor(packet) };
    if (this.#hops.isOwn(ip.destinationOf(packet))) this.originator.hear(packet, turn);
    else this.originator.originate(packet, turn);
  }

  /** Frees the flows that have expired, and counts the rest. */
  sweep(now: number): { own: number; transit: number } {
    return { own: this.originator.flows.sweep(now), transit: this.forwarder.flows.sweep(now) };
  }

  views(now: number): ErpRouteView[] {
    const flows = new Map<OwnRoute, number>();
    for (const { route, state } of this.originator.flows.values(now))
      if (state === 'completed') flows.set(route, (flows.get(route) ?? 0) + 1);
    return [...this.originator.routes].map(([name, route]) => {
      const [reason, mtu] = [route.feasibility.failure(now), route.mtu(now)];
      return {
        name,
        hops: route.settings.hops,
        state: reason ? 'infeasible' : 'feasible',
        reason,
        mtu: mtu === Infinity ? null : mtu,
        flows: flows.get(route) ?? 0,
        refusedFlows: route.feasibility.refusedFlows(now),
        packets: route.packets,
      };
    });
  }

  samples(now: number): Sample[] {
    const samples: Sample[] = [];
    for (const [kind, count] of Object.entries(this.sweep(now)))
      samples.push(['mirrorball_erp_flows', count, { kind }]);
    for (const [action, count] of Object.entries(this.forwarder.counts))
      samples.push(['mirrorball_erp_packets_total', count, { action }]);
    for (const [outcome, counts] of Object.entries(this.#reporter.counts))
      for (const [indication, count] of counts)
        samples.push(['mirrorball_erp_messages_total', count, { outcome, indication }]);
    const routes = [...this.originator.routes.values()];
    const originated = routes.reduce((sum, { packets }) => sum + packets, 0);
    samples.push(['mirrorball_erp_packets_total', originated, { action: 'originated' }]);
    samples.push([
      'mirrorball_erp_infeasible_routes',
      routes.filter(({ feasibility }) => feasibility.failure(now)).length,
    ]);
    return samples;
  }
}
