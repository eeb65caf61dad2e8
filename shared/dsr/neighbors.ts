/** The nodes that have been heard directly. DSR sends nothing to find them: each packet names its transmitter. */
import { Recent } from '../net/recent.ts';

const MAX_NEIGHBORS = 1024;
/** As in TCP (RFC 6298). */
const SMOOTHING = 1 / 8;

export interface Neighbor {
  readonly address: number;
  /** The place of the interface in the settings. */
  readonly port: number;
  station: Uint8Array | undefined;
  heardAt: number;
  /** `heard` until it has acknowledged a packet, or failed to. */
  state: 'heard' | 'reachable' | 'unreachable';
  acknowledgedAt: number;
  roundTripMs: number | undefined;
}

export class Neighbors {
  readonly #byPort: Recent<number, Neighbor>[];

  constructor(ports: number) {
    this.#byPort = Array.from({ length: ports }, () => new Recent(MAX_NEIGHBORS));
  }

  get(address: number, port: number): Neighbor | undefined {
    return this.#byPort[port]!.get(address);
  }

  /** On any interface, the one that heard it last first. */
  find(address: number): Neighbor | undefined {
    return this.#byPort.flatMap((known) => known.get(address) ?? []).sort((a, b) => b.heardAt - a.heardAt)[0];
  }

  all(): Neighbor[] {
    return this.#byPort.flatMap((known) => [...known.values()]);
  }

  hear(address: number, port: number, station: Uint8Array | undefined, now: number): void {
    const known = this.get(address, port);
    if (known) {
      known.heardAt = now;
      if (station?.some((octet, n) => octet !== known.station?.[n])) known.station = station.slice();
      return;
    }
    this.#byPort[port]!.set(address, {
      address,
      port,
      station: station?.slice(),
      heardAt: now,
      state: 'heard',
      acknowledgedAt: -Infinity,
      roundTripMs: undefined,
    });
  }

  /** `roundTripMs` is unknown for a packet that was sent more than once. */
  acknowledged(address: number, port: number, roundTripMs: number | undefined, now: number): void {
    const neighbor = this.get(address, port);
    if (!neighbor) return;
    neighbor.state = 'reachable';
    neighbor.acknowledgedAt = now;
    if (roundTripMs !== undefined)
      neighbor.roundTripMs =
        (1 - SMOOTHING) * (neighbor.roundTripMs ?? roundTripMs) + SMOOTHING * roundTripMs;
    this.#byPort[port]!.set(address, neighbor);
  }
}
