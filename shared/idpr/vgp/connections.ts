/** The up/down protocol (RFC 1479 §3.2), with every neighbour: it also stands in for intra-domain routing. */
import { type Message, PROTOCOL, sameEntity } from '../cmtp/codec.ts';
import { isLater, type Station } from '../cmtp/transport.ts';
import { decode, encode } from '../layout.ts';
import { type Correspondent, entityName, type Neighbor } from '../plan.ts';
import { UP_DOWN, VGP } from './codec.ts';
import { UpDownWindow } from './window.ts';

export interface Connection {
  readonly neighbor: Neighbor;
  readonly window: UpDownWindow;
  /** Whether both sides hold it to be up. */
  up: boolean;
  /** What the neighbour said last. */
  heard:
    | { readonly message: Message; readonly component: number; readonly period: number; readonly up: boolean }
    | undefined;
  dueAt: number;
  /**
   * Periods for which a new connection stays down, unless the neighbour says that it is. Else a neighbour that missed
   * a few messages would not learn of a restart, and would never send its routing information again.
   */
  probation: number;
}

export class Connections {
  /** Grows with each change of the plan, of a connection's state, or of a neighbour's component. */
  version = 0;
  readonly #station: Station;
  readonly #connections = new Map<string, Connection>();
  readonly #handlers: ((neighbor: Neighbor, up: boolean) => void)[] = [];

  constructor(station: Station) {
    this.#station = station;
    station.transport.on(PROTOCOL.vgp, [VGP.upDown], (message, from) => {
      this.#hear(message, from);
      return null;
    });
    this.configure();
  }

  get all(): Connection[] {
    return [...this.#connections.values()];
  }

  /** The lowest gateway that can be reached. A route server takes it from the gateways, and has 0 without them. */
  get component(): number {
    const { config, self } = this.#station.plan;
    const gateways = this.reachable('gateway');
    if (self.entity === config.gateway) return Math.min(self.entity, ...gateways.map(({ entity }) => entity));
    return gateways.length === 0 ? 0 : Math.min(...gateways.map((gateway) => this.componentOf(gateway)));
  }

  onChange(handler: (neighbor: Neighbor, up: boolean) => void): void {
    this.#handlers.push(handler);
  }

  reachable(kind: Neighbor['kind']): Neighbor[] {
    return this.all.flatMap(({ neighbor, up }) => (up && neighbor.kind === kind ? [neighbor] : []));
  }

  isUp({ key }: Correspondent): boolean {
    return this.#connections.get(key)?.up ?? false;
  }

  componentOf({ key }: Correspondent): number {
    return this.#connections.get(key)?.heard?.component ?? 0;
  }

  configure(): void {
    this.version++;
    const neighbors = new Map([...this.#station.plan.neighbors.values()].map((one) => [one.key, one]));
    const gone = this.all.filter(({ neighbor }) => !neighbors.has(neighbor.key));
    for (const { neighbor } of gone) this.#connections.delete(neighbor.key);
    for (const [key, neighbor] of neighbors)
      if (!this.#connections.has(key))
        this.#connections.set(key, {
          neighbor,
          window: new UpDownWindow(),
          up: false,
          heard: undefined,
          dueAt: 0,
          probation: this.#station.plan.config.upDown.downWindow + 1,
        });
    for (const connection of gone) this.#set(connection, false);
  }

  tick(): void {
    const { host, plan, transport } = this.#station;
    const { period } = plan.config.upDown;
    for (const connection of this.all.filter(({ dueAt }) => dueAt <= host.now())) {
      const { neighbor, window, heard } = connection;
      const periodMs = this.#periodMs(connection);
      // After a stall, the periods that were slept through do not count as misses.
      connection.dueAt = Math.max(connection.dueAt + periodMs, host.now() + periodMs / 2);
      if (connection.probation > 0) window.reset(false);
      connection.probation = Math.max(0, connection.probation - 1);
      const excess = window.endPeriod(plan.config.upDown);
      if (excess > 0) host.event('excess-hits', { from: entityName(neighbor), excess });
      this.#set(connection, window.up && (heard?.up ?? false));
      const body = encode(UP_DOWN, {
        component: this.component,
        destination: neighbor,
        period,
        up: window.up,
      });
      transport.emit(neighbor, transport.datagram(PROTOCOL.vgp, VGP.upDown, body));
    }
  }

  #periodMs({ heard }: Connection): number {
    return 1000 * Math.max(this.#station.plan.config.upDown.period, heard?.period ?? 0);
  }

  #hear(message: Message, from: Correspondent): void {
    const { host, plan, transport } = this.#station;
    const { destination, ...said } = decode(UP_DOWN, message.body);
    const connection = this.#connections.get(from.key);
    if (!connection || !sameEntity(destination, plan.self) || !sameEntity(message.source, from))
      return transport.note('unacceptable', message, from, 'it is from or for another entity');
    if (!isLater(message, connection.heard?.message)) return transport.note('out-of-date', message, from);
    if (said.component !== connection.heard?.component) this.version++;
    connection.heard = { message, ...said };
    connection.dueAt = Math.min(connection.dueAt, host.now() + this.#periodMs(connection));
    if (!said.up) connection.probation = 0;
    if (connection.up && !said.up) connection.window.reset(false);
    connection.window.hit();
    this.#set(connection, connection.window.up && said.up);
  }

  #set(connection: Connection, up: boolean): void {
    if (connection.up === up) return;
    connection.up = up;
    this.version++;
    this.#station.host.event(up ? 'connection-up' : 'connection-down', {
      to: entityName(connection.neighbor),
    });
    for (const handler of this.#handlers) handler(connection.neighbor, up);
  }
}
