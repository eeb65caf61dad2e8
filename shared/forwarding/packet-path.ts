/** The edge's end of the packet path: from the protocols' ports to the actors, and from their answers to the wire. */
import { isDeepStrictEqual } from 'node:util';
import { holders } from '../bus/claims.ts';
import { directPort, onDirect } from '../bus/direct.ts';
import type { Config } from '../config/model.ts';
import type { Arrival } from '../linux/packet-sockets.ts';
import { isWellFormed, lengthOf } from '../net/ip.ts';
import { PACKET_TOPIC, readBatch, VERB, type PacketMessage, type PacketRecord } from './batch.ts';
import type { Context, EdgeSide, Output, Packet, PacketProtocol, Registration } from './contract.ts';
import { PacketCounters } from './counters.ts';
import { Lane } from './lane.ts';
import { actorsByName } from './names.ts';
import { PlugIns } from './plug-ins.ts';
import { Ports } from './ports.ts';

interface Running {
  readonly ports: Ports;
  readonly out: Output;
  readonly side: EdgeSide;
  close(replaced?: boolean): void;
}

export class PacketPath {
  readonly protocols: PlugIns<Running>;
  readonly #context: Omit<Context, 'config'>;
  readonly #counters: PacketCounters;
  readonly #lanes = new Map<string, Lane>();
  /** The ids of actors: by slice for shards that are serving, and by name for all. */
  #shards: (string | undefined)[] = [];
  #named = new Map<string, string>();

  constructor(context: Omit<Context, 'config'>, protocols: readonly Registration[]) {
    const { member, log, telemetry } = (this.#context = context);
    this.#counters = new PacketCounters(protocols, log);
    this.protocols = new PlugIns(protocols, (protocol, place, config, earlier) =>
      this.#start(protocol, place, config, earlier),
    );
    member.onChange(() => this.#followRoster());
    member.onBeat(() => this.#lanes.forEach((lane) => lane.heartbeat()));
    const answered = (from: string, { records, sequence }: PacketMessage): void => {
      this.#lanes.get(from)?.answered(sequence);
      readBatch(records, (record) => this.#obey(record));
    };
    onDirect(member, answered, PACKET_TOPIC);
    telemetry.measure(() => {
      for (const running of this.protocols.sides) running?.ports.countOverruns();
      return this.#counters.samples();
    });
    this.#followRoster();
  }

  #followRoster(): void {
    const { roster, self } = this.#context.member;
    this.#shards = holders(roster.live('forwarding')).map((shard) =>
      shard?.state === 'serving' ? shard.id : undefined,
    );
    this.#named = actorsByName(roster.live(), self);
    const known = new Set(roster.known().map(({ id }) => id));
    for (const [id, lane] of this.#lanes) {
      if (known.has(id)) continue;
      lane.close();
      this.#lanes.delete(id);
    }
  }

  /** A reload that asks for the same ports keeps them open, so that no packet finds its device gone. */
  #start(protocol: PacketProtocol, place: number, config: Config, earlier: Running | undefined): Running {
    const ports = earlier?.ports ?? new Ports((reason, count) => this.#counters.drop(place, reason, count));
    const out = earlier?.out ?? this.#outputOf(ports, place);
    let side: EdgeSide | undefined;
    const close = (replaced = false): void => {
      side?.close?.();
      if (!replaced) ports.close();
    };
    try {
      side = protocol.edge({ ...this.#context, config }, out);
      if (!isDeepStrictEqual(side.ports, earlier?.side.ports)) {
        ports.closeReceivers();
        for (const [n, port] of side.ports.entries())
          ports.open(port, config.forwarding!.kernel.protocol, place, (arrival) =>
            this.#receive(place, n, arrival),
          );
      }
      return { ports, out, side, close };
    } catch (error) {
      close();
      throw error;
    }
  }

  #outputOf(ports: Ports, place: number): Output {
    const counters = this.#counters;
    return {
      send(packet, toward, link) {
        counters.count(place, 'sent');
        ports.sender.send(packet, toward, link);
      },
      transmit(packet, link, station) {
        counters.count(place, 'sent');
        ports.sender.transmit(packet, link, station);
      },
      deliver(packet) {
        counters.count(place, 'sent');
        ports.deliver(packet);
      },
      pass: (packet, actor) => this.#forward(place, packet, actor),
      drop: (reason) => counters.drop(place, reason),
    };
  }

  #receive(place: number, port: number, { bytes, link, station, overheard }: Arrival): void {
    this.#counters.count(place, 'received');
    if (!isWellFormed(bytes)) return this.#counters.drop(place, 'malformed');
    const length = lengthOf(bytes);
    const packet = {
      bytes: length < bytes.length ? bytes.subarray(0, length) : bytes,
      port,
      link,
      station,
      overheard,
    };
    try {
      const target = this.protocols.sides[place]!.side.dispatch(packet);
      if (target !== null) this.#forward(place, packet, target);
    } catch (error) {
      this.#counters.defect(place, error);
    }
  }

  /** A flow never moves to another shard while its own is away: that could reorder it. */
  #forward(
    protocol: number,
    { bytes, port, link, station, overheard }: Packet,
    target: number | string,
  ): void {
    const named = typeof target === 'string';
    const id = named ? this.#named.get(target) : this.#shards[(target >>> 0) % this.#shards.length];
    if (id === undefined) return this.#counters.drop(protocol, named ? 'no-actor' : 'no-shard');
    const verb = overheard ? VERB.overheard : VERB.received;
    (this.#lanes.get(id) ?? this.#openLane(id)).add({
      verb,
      protocol,
      port,
      link,
      address: station,
      actor: undefined,
      bytes,
    });
  }

  #openLane(id: string): Lane {
    const { send } = directPort<PacketMessage>(this.#context.member, PACKET_TOPIC);
    const lane = new Lane(
      (message) => send(id, message),
      (protocol, reason, count) => this.#counters.drop(protocol, reason, count),
    );
    this.#lanes.set(id, lane);
    return lane;
  }

  #obey({ verb, protocol, port, link, address, actor, bytes }: PacketRecord): void {
    const out = this.protocols.sides[protocol]?.out;
    try {
      if (!out) this.#counters.drop(protocol, 'not-configured');
      else if (verb === VERB.send) out.send(bytes, address, link);
      else if (verb === VERB.transmit) out.transmit(bytes, link, address ?? new Uint8Array());
      else if (verb === VERB.deliver) out.deliver(bytes);
      else out.pass({ bytes, port, link, station: address }, actor ?? '');
    } catch (error) {
      this.#counters.defect(protocol, error);
    }
  }
}
