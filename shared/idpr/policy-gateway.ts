/** A policy gateway (RFC 1479 §1.3.1). */
import type { SourcePolicy } from '../config/idpr-model.ts';
import { parseAddress } from '../net/address.ts';
import { icmpError } from '../net/icmp.ts';
import { isIpv4 } from '../net/ip.ts';
import { RateLimiter } from '../net/rate-limiter.ts';
import { forwardPlainly, type Parcel, parcelOf } from './data/forwarder.ts';
import { Entity } from './entity.ts';
import { Flooder } from './flooding/flooder.ts';
import type { RouteSource } from './pcp/agent.ts';
import { wishOf } from './pcp/wishes.ts';
import { RouteClient } from './rsqp/client.ts';
import type { Connectivity } from './vgp/connectivity.ts';
import { Reporter } from './vgp/reporter.ts';

const ICMP_PER_SECOND = 100;

export class PolicyGateway extends Entity {
  readonly flooder = new Flooder(this, this.connections);
  readonly #reporter = new Reporter(this, this.connections);
  readonly #client = new RouteClient(this, this.connections);
  readonly #errors = new RateLimiter(ICMP_PER_SECOND);

  /** Takes a host's packet for which a shard has no path. */
  carry(packet: Uint8Array): void {
    const flow = this.forwarder.classifier.classify(packet);
    const send = (parcel: Parcel): boolean =>
      flow !== undefined && this.forwarder.originate(flow.key, parcel, this.turn());
    if (send(parcelOf(packet))) return;
    if (!flow?.policy) return forwardPlainly(packet, this.host.out);
    const { key, policy, source, destination } = flow;
    const release = (parcel: Parcel): unknown => send(parcel) || this.#withoutPath(parcel.bytes, policy);
    this.agent.carry(
      { flow: key, wish: wishOf(policy, source, destination), target: 0, policy, release },
      parcelOf(packet),
    );
  }

  override tick(): void {
    super.tick();
    this.#client.tick();
    this.#reporter.tick();
    this.flooder.tick(this.picture());
  }

  picture(): Connectivity {
    return this.#reporter.picture();
  }

  protected findRoutes(...request: Parameters<RouteSource>): void {
    this.#client.request(...request);
  }

  /** The gateway has no IPv6 address to send an error from. */
  #withoutPath(packet: Uint8Array, { otherwise }: SourcePolicy): void {
    const { host, plan } = this;
    if (otherwise === 'forward') return forwardPlainly(packet, host.out);
    host.out.drop('no-path');
    const from = parseAddress(plan.config.gateways.find(({ id }) => id === plan.self.entity)!.address)!;
    const error = isIpv4(packet) && this.#errors.take(host.now()) && icmpError(packet, from, 'prohibited');
    if (error) host.out.send(error);
  }
}
