/** Rules about the addresses, protocol and ports of a packet, in either IP version. */
import type { PortRange, TrafficMatch, TrafficRule } from '../../config/source-routing-model.ts';
import { parsePrefix, type Prefix } from '../../net/address.ts';
import { viewOf } from '../../net/bytes.ts';
import * as ip from '../../net/ip.ts';
import { holdsAddress } from '../../net/subnet.ts';

const SCTP = 132;
const PROTOCOLS_WITH_PORTS: readonly number[] = [ip.IP_PROTOCOL.tcp, ip.IP_PROTOCOL.udp, SCTP];
const PORTS_BYTES = 4;

/** What rules look at. */
export interface Traffic {
  readonly source: Uint8Array;
  readonly destination: Uint8Array;
  readonly protocol: number;
  readonly dscp: number;
  /** Null if the protocol has none, in a later fragment, and where the packet ends before them. */
  readonly ports: readonly [source: number, destination: number] | null;
}

/** The packet may be a quotation that is cut short after its IP header. */
export function trafficOf(packet: Uint8Array): Traffic {
  const { upper } = ip.headerChain(packet);
  const hasPorts =
    upper && PROTOCOLS_WITH_PORTS.includes(upper.protocol) && upper.at + PORTS_BYTES <= packet.length;
  return {
    source: ip.sourceOf(packet),
    destination: ip.destinationOf(packet),
    protocol: upper?.protocol ?? ip.protocolOf(packet),
    dscp: ip.isIpv4(packet) ? packet[ip.IPV4_AT.tos]! >> 2 : (ip.uint16At(packet, 0) >> 6) & 0x3f,
    ports: hasPorts ? [ip.uint16At(packet, upper.at), ip.uint16At(packet, upper.at + 2)] : null,
  };
}

export function prefixesOf(texts: readonly string[]): Prefix[] {
  return texts.map((text) => parsePrefix(text)!);
}

export function holds(prefixes: readonly Prefix[], address: Uint8Array): boolean {
  return holdsAddress(prefixes, viewOf(address), 0, address.length);
}

function fitsPort(ranges: readonly PortRange[], port = -1): boolean {
  return ranges.length === 0 || ranges.some(([first, last]) => port >= first && port <= last);
}

export class Matcher {
  readonly #match: TrafficMatch;
  readonly #from: readonly Prefix[];
  readonly #to: readonly Prefix[];
  readonly readsHeader: boolean;
  readonly readsPorts: boolean;

  constructor(match: TrafficMatch) {
    this.#match = match;
    this.#from = prefixesOf(match.from);
    this.#to = prefixesOf(match.to);
    this.readsPorts = match.sourcePort.length + match.port.length > 0;
    this.readsHeader = [match.from, match.to, match.protocol, match.dscp].some(({ length }) => length > 0);
  }

  fitsHeader({ source, destination, protocol, dscp }: Traffic): boolean {
    const match = this.#match;
    return (
      (this.#to.length === 0 || holds(this.#to, destination)) &&
      (this.#from.length === 0 || holds(this.#from, source)) &&
      (match.protocol.length === 0 || match.protocol.includes(protocol)) &&
      (match.dscp.length === 0 || match.dscp.includes(dscp))
    );
  }

  fitsPorts({ ports }: Traffic): boolean {
    return fitsPort(this.#match.sourcePort, ports?.[0]) && fitsPort(this.#match.port, ports?.[1]);
  }
}

export class TrafficRules {
  readonly #rules: readonly (readonly [Matcher, TrafficRule])[];

  constructor(rules: readonly TrafficRule[]) {
    this.#rules = rules.map((rule) => [new Matcher(rule), rule]);
  }

  /** The first that fits. */
  find(traffic: Traffic): TrafficRule | undefined {
    return this.#rules.find(([matcher]) => matcher.fitsHeader(traffic) && matcher.fitsPorts(traffic))?.[1];
  }
}
