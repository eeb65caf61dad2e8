/** The far end of an edge's lane: in a shard, or in any actor that packets are dispatched to by name. */
import { directPort, onDirect } from '../bus/direct.ts';
import {
  BatchWriter,
  PACKET_TOPIC,
  readBatch,
  VERB,
  type PacketMessage,
  type PacketRecord,
} from './batch.ts';
import type { Context, Output, Packet, Registration } from './contract.ts';
import { PacketCounters } from './counters.ts';

export type Handle = (packet: Packet, now: number, out: Output, edge: string, protocol: number) => void;

interface Return {
  readonly writer: BatchWriter;
  readonly outputs: Output[];
  /** The last batch that has been handled whole. */
  sequence: number;
}

export class PacketServer {
  readonly counters: PacketCounters;
  readonly #send: (edge: string, message: PacketMessage) => void;
  readonly #handle: Handle;
  readonly #returns = new Map<string, Return>();

  /** One for each actor. `protocols` is `PACKET_PROTOCOLS`. */
  constructor(
    { member, log, telemetry }: Omit<Context, 'config'>,
    protocols: readonly Registration[],
    handle: Handle,
  ) {
    this.counters = new PacketCounters(protocols, log);
    this.#send = directPort<PacketMessage>(member, PACKET_TOPIC).send;
    this.#handle = handle;
    onDirect<PacketMessage>(member, (edge, message) => this.#receive(edge, message), PACKET_TOPIC);
    member.onChange(() => {
      for (const edge of this.#returns.keys()) if (member.roster.isDead(edge)) this.#returns.delete(edge);
    });
    telemetry.measure(() => this.counters.samples());
  }

  /** Also for sending unasked, through the edge (or listener) with that id. `protocol` is a place in the table. */
  output(edge: string, protocol: number): Output {
    const way = this.#returnTo(edge);
    const add = (verb: number, bytes: Uint8Array, rest: Partial<PacketRecord>): void => {
      if (way.writer.size === 0) queueMicrotask(() => way.writer.size > 0 && this.#flush(edge, way));
      way.writer.add({
        verb,
        protocol,
        port: rest.port ?? 0,
        link: rest.link ?? 0,
        address: rest.address,
        actor: rest.actor,
        bytes,
      });
      if (way.writer.full) this.#flush(edge, way);
    };
    return (way.outputs[protocol] ??= {
      send: (packet, address, link) => add(VERB.send, packet, { address, link }),
      transmit: (packet, link, address) => add(VERB.transmit, packet, { address, link }),
      deliver: (packet) => add(VERB.deliver, packet, {}),
      pass: ({ bytes, port, link, station }, actor) =>
        add(VERB.pass, bytes, { port, link, address: station, actor }),
      drop: (reason) => this.counters.drop(protocol, reason),
    });
  }

  #returnTo(edge: string): Return {
    let way = this.#returns.get(edge);
    if (!way) this.#returns.set(edge, (way = { writer: new BatchWriter(), outputs: [], sequence: 0 }));
    return way;
  }

  #flush(edge: string, { writer, sequence }: Return): void {
    this.#send(edge, { kind: 'packets', records: writer.take(), sequence });
  }

  #receive(edge: string, { records, sequence }: PacketMessage): void {
    const [way, now] = [this.#returnTo(edge), performance.now()];
    readBatch(records, ({ verb, protocol, port, link, address, bytes }) => {
      this.counters.count(protocol, 'handled');
      try {
        const packet = { bytes, port, link, station: address, overheard: verb === VERB.overheard };
        this.#handle(packet, now, way.outputs[protocol] ?? this.output(edge, protocol), edge, protocol);
      } catch (error) {
        this.counters.defect(protocol, error);
      }
    });
    way.sequence = sequence;
    this.#flush(edge, way);
  }
}
