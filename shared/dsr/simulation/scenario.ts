/** What a simulation is given, and what it finds. Field names here are public. */

export interface Scenario {
  readonly nodes: number;
  /** Metres. */
  readonly width: number;
  readonly height: number;
  readonly range: number;
  /** The highest, in metres a second. */
  readonly speed: number;
  readonly sources: number;
  /** Packets a second from each, and the bytes of UDP data in a packet. */
  readonly rate: number;
  readonly bytes: number;
  readonly seconds: number;
  readonly acknowledgements: 'link' | 'network';
  readonly seed: number;
}

/** That of Broch, Maltz, Johnson, Hu and Jetcheva (MobiCom 1998). */
export const CLASSIC: Scenario = {
  nodes: 50,
  width: 1500,
  height: 300,
  range: 250,
  speed: 20,
  sources: 20,
  rate: 4,
  bytes: 64,
  seconds: 900,
  acknowledgements: 'network',
  seed: 1,
};

export const CLASSIC_PAUSES: readonly number[] = [0, 30, 60, 120, 300, 600, 900];

export interface Run {
  readonly pauseSeconds: number;
  readonly sent: number;
  readonly delivered: number;
  readonly deliveryRatio: number;
  /** Packets for whose destination there was no path at all when they were sent. */
  readonly sentWithoutPath: number;
  /** Every hop counts. A request that carries data counts as a request. */
  readonly transmissions: Readonly<Record<'data' | 'request' | 'reply' | 'error' | 'ack', number>>;
  /** Requests, replies and errors. */
  readonly routingPackets: number;
  /** All that was transmitted but the programs' IP packets: DSR's own packets, and its headers on the rest. */
  readonly overheadBytes: number;
  /** Means over the delivered packets that had a path when they were sent. Null if there is none. */
  readonly hops: number | null;
  readonly shortestHops: number | null;
  /** How many of those took 0, 1, 2 or more hops beyond the shortest path. */
  readonly extraHops: readonly number[];
  readonly medianDelayMs: number | null;
  /** By reason, of packets of any kind. */
  readonly drops: Readonly<Record<string, number>>;
}
