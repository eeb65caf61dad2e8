/** Many real nodes, on a modelled radio and a virtual clock. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { DSR_CONSTANTS } from '../../config/dsr-model.ts';
import { formatIdentifier } from '../../net/address.ts';
import { viewOf } from '../../net/bytes.ts';
import { IP_PROTOCOL, payloadOf, protocolOf } from '../../net/ip.ts';
import { type Random, seededRandom } from '../../net/random.ts';
import { decodePacket, Malformed } from '../decode.ts';
import { toIp } from '../encode.ts';
import type { Frame, Host } from '../host.ts';
import { DsrNode } from '../node.ts';
import { DEFAULT_TTL, EMPTY_PACKET, isRouted, needsMaintenance } from '../packet.ts';
import { Clock } from './clock.ts';
import { Radio } from './radio.ts';
import type { Run, Scenario } from './scenario.ts';
import { Tally } from './tally.ts';
import { Waypoint } from './waypoint.ts';

/** 10.0.0.1. */
const FIRST_ADDRESS = 0x0a00_0001;
const MTU = 1500;
const UDP_HEADER_BYTES = 8;
/** Sources start within this share of the run: its first 180 s of 900. */
const STARTING_SHARE = 0.2;
/** After the last packet is sent, for those under way. */
const DRAIN_MS = 2000;
/** The most virtual time, and the most packets sent, between two turns of the event loop. */
const SLICE = { ms: 100, packets: 100 };

const seedFrom = (random: Random): Random => seededRandom(Math.floor(random() * 2 ** 32));

class Simulation {
  readonly clock = new Clock();
  readonly tally = new Tally();
  readonly #scenario: Scenario;
  readonly #radio: Radio;
  readonly #nodes: DsrNode[];
  /** How far the packet that is being heard has come. */
  #hops = 0;

  /** Movement and traffic have their own random numbers, so they are the same whatever the protocol does. */
  constructor(scenario: Scenario, pauseSeconds: number) {
    const random = seededRandom(scenario.seed);
    const places = Array.from(
      { length: scenario.nodes },
      () => new Waypoint(scenario, pauseSeconds, seedFrom(random)),
    );
    this.#scenario = scenario;
    this.#radio = new Radio(this.clock, places, scenario.range, seedFrom(random), {
      carried: (sender, frame, hearers) => this.#carried(sender, frame, hearers),
      overflowed: () => this.tally.dropped('interface-queue-full'),
    });
    this.#nodes = places.map((_, n) => this.#node(n, seedFrom(random)));
    for (let from = 0; from < scenario.sources; from++) {
      const to = (from + 1 + Math.floor(random() * (scenario.nodes - 1))) % scenario.nodes;
      this.clock.after(1000 * scenario.seconds * STARTING_SHARE * random(), () => this.#send(from, to));
    }
  }

  #node(n: number, random: Random): DsrNode {
    const { clock, tally } = this;
    const host: Host = {
      now: () => clock.now,
      random,
      after: (ms, work) => clock.after(ms, work),
      mtu: () => MTU,
      transmit: (frame) => this.#radio.transmit(n, frame),
      deliver: (packet) => {
        if (protocolOf(packet) !== IP_PROTOCOL.udp) return;
        tally.delivered(viewOf(payloadOf(packet)).getUint32(UDP_HEADER_BYTES), this.#hops, clock.now);
      },
      drop: (reason) => tally.dropped(reason),
      count: () => {},
      discovered: () => {},
    };
    const settings = {
      ...DSR_CONSTANTS,
      address: `${formatIdentifier(FIRST_ADDRESS + n)}/8`,
      interfaces: ['radio'],
      external: [],
      promiscuous: true,
      oneWayLinks: false,
      linkAcknowledgements: this.#scenario.acknowledgements === 'link',
    };
    return new DsrNode(settings, host);
  }

  #send(from: number, to: number): void {
    const { bytes, rate, seconds } = this.#scenario;
    if (this.clock.now >= 1000 * seconds) return;
    const payload = new Uint8Array(UDP_HEADER_BYTES + bytes);
    viewOf(payload).setUint32(
      UDP_HEADER_BYTES,
      this.tally.sent(this.clock.now, this.#radio.distance(from, to)),
    );
    const [source, destination] = [FIRST_ADDRESS + from, FIRST_ADDRESS + to];
    this.#nodes[from]!.originate(
      toIp({ ...EMPTY_PACKET, source, destination, nextHeader: IP_PROTOCOL.udp, payload }),
    );
    this.clock.after(1000 / rate, () => this.#send(from, to));
  }

  /** The bytes are decoded once for all who hear them. */
  #carried(sender: number, { bytes, neighbor }: Frame, hearers: readonly number[]): void {
    const packet = decodePacket(bytes);
    if (packet instanceof Malformed) throw packet;
    this.tally.transmitted(packet, bytes.length);
    this.#hops = 1 + (packet.request?.hops.length ?? DEFAULT_TTL - packet.ttl);
    for (const hearer of hearers) this.#nodes[hearer]!.hear(packet, 0);
    const node = this.#nodes[sender]!;
    if (!node.settings.linkAcknowledgements || !isRouted(packet) || !needsMaintenance(packet)) return;
    if (!hearers.includes(neighbor! - FIRST_ADDRESS)) node.link.fail(packet);
  }
}

/** The same scenario and pause time give the same result. It lets the event loop turn, so that it can be aborted. */
export async function simulate(scenario: Scenario, pauseSeconds: number, signal?: AbortSignal): Promise<Run> {
  const { clock, tally } = new Simulation(scenario, pauseSeconds);
  const end = 1000 * scenario.seconds + DRAIN_MS;
  const sliceMs = Math.min(SLICE.ms, Math.ceil((1000 * SLICE.packets) / (scenario.sources * scenario.rate)));
  while (clock.now < end) {
    clock.advance(Math.min(sliceMs, end - clock.now));
    await nextTurn(undefined, { signal });
  }
  return tally.result(pauseSeconds);
}
