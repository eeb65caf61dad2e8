/** Runs a node on the sockets of the nearest edge, and on real timers. */
import { isDeepStrictEqual } from 'node:util';
import type { DsrInterface } from '../../shared/api/dsr.ts';
import type { Member } from '../../shared/bus/member.ts';
import type { DsrConfig } from '../../shared/config/dsr-model.ts';
import type { Cancel, Host } from '../../shared/dsr/host.ts';
import { DsrNode } from '../../shared/dsr/node.ts';
import { PORT } from '../../shared/dsr/ports.ts';
import type { Context, Output, Packet } from '../../shared/forwarding/contract.ts';
import { actorsByName } from '../../shared/forwarding/names.ts';
import { PacketServer } from '../../shared/forwarding/packet-server.ts';
import { PACKET_PROTOCOLS } from '../../shared/forwarding/protocols.ts';
import { Observer } from './observer.ts';

const PLACE = PACKET_PROTOCOLS.findIndex(({ name }) => name === 'dsr');
/** For a neighbour that has not been heard, too: each node reads from the route whether a packet is for it. */
const EVERY_STATION = new Uint8Array(6).fill(0xff);
const RETRY_MS = 200;

interface Attachment {
  readonly edge: string;
  readonly interfaces: readonly DsrInterface[];
}

export class Station {
  node: DsrNode | undefined;
  readonly #member: Member;
  readonly #server: PacketServer;
  readonly #observer: Observer;
  #config: DsrConfig | null = null;
  #attachment: Attachment | undefined;
  #retry: NodeJS.Timeout | undefined;

  constructor(context: Omit<Context, 'config'>) {
    const { member, telemetry } = context;
    this.#member = member;
    this.#observer = new Observer(telemetry);
    this.#server = new PacketServer(context, PACKET_PROTOCOLS, (packet, _now, out, edge) =>
      this.#handle(packet, out, edge),
    );
    member.onChange(() => void this.#attach());
    // An interface's MTU may change at any time.
    member.onBeat(() => void this.#attach());
  }

  /** Other settings make a new node, with empty tables. */
  configure(config: DsrConfig | null): void {
    if (isDeepStrictEqual(config, this.#config)) return;
    if (!isDeepStrictEqual(config?.interfaces, this.#config?.interfaces)) this.#attachment = undefined;
    this.#config = config;
    this.node = config ? new DsrNode({ ...config, linkAcknowledgements: false }, this.#host()) : undefined;
    void this.#attach();
  }

  /** Only the edge can see its kernel's interfaces. It may not have opened them yet. */
  async #attach(): Promise<void> {
    const { roster, self } = this.#member;
    const [config, actors] = [this.#config, actorsByName(roster.live(), self)];
    const edge = actors.get('listener') ?? actors.get('edge');
    clearTimeout(this.#retry);
    if (!config || edge === undefined) return;
    const interfaces = await this.#member.ask(edge, 'dsrInterfaces', null).catch(() => []);
    if (config !== this.#config) return;
    clearTimeout(this.#retry);
    if (interfaces.length === config.interfaces.length) this.#attachment = { edge, interfaces };
    else if (this.#attachment?.edge !== edge) this.#retry = setTimeout(() => void this.#attach(), RETRY_MS);
  }

  #handle({ bytes, port, station }: Packet, out: Output, edge: string): void {
    const [node, attachment] = [this.node, this.#attachment];
    const place = port - PORT.firstInterface;
    if (!node || attachment?.edge !== edge || place >= attachment.interfaces.length) out.drop('not-attached');
    else if (port === PORT.device) node.originate(bytes.slice());
    else node.receive(bytes.slice(), place, station);
  }

  /** The node sends nothing before it has been given a packet, and so is attached. */
  #host(): Host {
    const out = (): Output => this.#server.output(this.#attachment!.edge, PLACE);
    const interfaceAt = (port: number): DsrInterface => this.#attachment!.interfaces[port]!;
    const host: Host = {
      now: () => performance.now(),
      random: Math.random,
      after: (ms, work) => this.#after(ms, () => this.node?.host === host && work()),
      mtu: (port) => interfaceAt(port).mtu,
      transmit: ({ bytes, port, station = EVERY_STATION }) =>
        out().transmit(bytes, interfaceAt(port).link, station),
      deliver: (packet) => out().deliver(packet),
      drop: (reason) => this.#server.counters.drop(PLACE, reason),
      count: (event) => this.#observer.count(event),
      discovered: (report) => this.#observer.discovered(report, performance.now()),
    };
    return host;
  }

  #after(ms: number, work: () => void): Cancel {
    const timer = setTimeout(
      () => {
        try {
          work();
        } catch (error) {
          this.#server.counters.defect(PLACE, error);
        }
      },
      Math.max(0, ms),
    );
    return () => clearTimeout(timer);
  }
}
