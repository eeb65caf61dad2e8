/** What policy gateways and route servers have in common: CMTP, connections to their neighbours, and a path agent. */
import * as ip from '../net/ip.ts';
import { CONTROL_PROTOCOL } from './cmtp/codec.ts';
import { type Station, Transport } from './cmtp/transport.ts';
import { CONTENTS } from './data/codec.ts';
import { Forwarder, type Parcel, type Turn } from './data/forwarder.ts';
import type { Host } from './host.ts';
import { PathAgent, type RouteSource } from './pcp/agent.ts';
import { PathControl } from './pcp/control.ts';
import { tunnelKey } from './pcp/paths.ts';
import { Reception } from './pcp/reception.ts';
import { plainWish } from './pcp/wishes.ts';
import { type Correspondent, linkKey, type Neighbor, type Plan, remote } from './plan.ts';
import { Connections } from './vgp/connections.ts';
import type { Connectivity } from './vgp/connectivity.ts';

/** An entity has no FIB to find an MTU in. Every IPv4 link in use carries this much. */
const SAFE_MTU = 576;

export abstract class Entity implements Station {
  readonly host: Host;
  readonly transport: Transport;
  readonly connections: Connections;
  readonly control: PathControl;
  plan: Plan;
  protected readonly agent: PathAgent;
  protected forwarder: Forwarder;
  readonly #reception: Reception;

  constructor(host: Host, plan: Plan) {
    [this.host, this.plan] = [host, plan];
    this.transport = new Transport(this, (to, bytes) => this.#transmit(to, bytes));
    this.connections = new Connections(this);
    this.control = new PathControl(this, () => ({
      plan: this.plan,
      connections: this.connections,
      picture: this.picture(),
    }));
    this.agent = new PathAgent(this, this.control, (...request) => this.findRoutes(...request));
    this.forwarder = this.#newForwarder();
    this.#reception = new Reception(this, this.control, (data, domain) =>
      this.forwarder.deliver(data, domain, host.out),
    );
    this.connections.onChange((neighbor, up) => up || this.control.lost(neighbor));
  }

  /** For the same entity. Connections and paths that the new plan allows stay. */
  configure(plan: Plan): void {
    this.plan = plan;
    this.forwarder = this.#newForwarder();
    this.connections.configure();
    this.control.recheck();
    this.agent.configure();
  }

  /** Takes a well-formed IPv4 packet of protocol 38 or 35. */
  receive(packet: Uint8Array): void {
    const from = this.plan.neighbors.get(linkKey(ip.sourceOf(packet), ip.destinationOf(packet)));
    if (!from) return this.host.out.drop('stranger');
    if (ip.protocolOf(packet) === CONTROL_PROTOCOL) return this.transport.receive(ip.payloadOf(packet), from);
    const leftover = this.forwarder.receive(packet, this.turn());
    if (!leftover) return;
    if ('unknown' in leftover) this.#reception.unknownData(leftover.unknown, from);
    else if (this.plan.self.entity === this.plan.config.routeServer)
      this.transport.receive(leftover.control, remote(leftover.from));
    else this.host.out.drop('bad-contents');
  }

  /** About ten times a second. */
  tick(): void {
    this.transport.tick();
    this.connections.tick();
    this.control.tick();
    this.agent.tick();
  }

  protected abstract picture(): Connectivity | undefined;

  protected abstract findRoutes(...request: Parameters<RouteSource>): void;

  protected turn(): Turn {
    return { out: this.host.out, seconds: this.host.seconds(), mtu: () => SAFE_MTU };
  }

  #newForwarder(): Forwarder {
    return new Forwarder(this.plan.config, this.plan.keyOf, this.control.paths.table, () =>
      this.host.random(),
    );
  }

  /** RFC 1479 §5.2: a message for a remote route server travels as data. */
  #transmit(to: Correspondent, bytes: Uint8Array): void {
    if (to.kind !== 'remote')
      return this.forwarder.transmit(to as Neighbor, CONTROL_PROTOCOL, bytes, this.turn());
    const flow = tunnelKey(to);
    const send = (parcel: Parcel): boolean => this.forwarder.originate(flow, parcel, this.turn());
    const parcel = { contents: CONTENTS.control, bytes };
    if (send(parcel)) return;
    const wish = plainWish(
      { domain: this.plan.self.domain, hostSet: 0 },
      { domain: to.domain, proxy: to.domain },
    );
    const release = (held: Parcel): unknown => send(held) || this.host.out.drop('no-path');
    this.agent.carry({ flow, wish, target: to.entity, policy: undefined, release }, parcel);
  }
}
