/** What a DSR node shows. */
import type { ProtocolView } from './view.ts';

export interface DsrRouteView {
  readonly destination: string;
  readonly hops: number;
  readonly interface: string | null;
  /** Whether the last hop lies outside the ad hoc network. */
  readonly external: boolean;
  readonly expiresSeconds: number;
  /** Ends with the destination. */
  readonly route: readonly string[];
}

export interface DsrNeighborView {
  readonly address: string;
  readonly interface: string;
  readonly hardwareAddress: string | null;
  readonly state: 'heard' | 'reachable' | 'unreachable';
  readonly silentSeconds: number;
  readonly roundTripMs: number | null;
}

/** An interface, as the edge's kernel has it. */
export interface DsrInterface {
  readonly link: number;
  readonly mtu: number;
}

export const DSR_CACHE: ProtocolView<keyof DsrRouteView> = {
  protocol: 'dsr',
  name: 'cache',
  summary: "the best route to each node in DSR's cache",
  role: 'dsr',
  fields: {
    destination: { type: 'text', title: 'DESTINATION' },
    hops: { type: 'integer', title: 'HOPS' },
    interface: { type: 'text', nullable: true, title: 'INTERFACE' },
    external: { type: 'flag', title: 'EXTERNAL' },
    expiresSeconds: { type: 'integer', title: 'EXPIRES (S)' },
    route: { type: 'texts', title: 'ROUTE' },
  },
};

export const DSR_NEIGHBORS: ProtocolView<keyof DsrNeighborView> = {
  protocol: 'dsr',
  name: 'neighbors',
  summary: 'the DSR nodes that have been heard directly',
  role: 'dsr',
  fields: {
    address: { type: 'text', title: 'NEIGHBOR' },
    interface: { type: 'text', title: 'INTERFACE' },
    hardwareAddress: { type: 'text', nullable: true, title: 'HARDWARE ADDRESS' },
    state: { type: 'text', title: 'STATE' },
    silentSeconds: { type: 'integer', title: 'SILENT (S)' },
    roundTripMs: { type: 'number', nullable: true, title: 'ROUND TRIP (MS)' },
  },
};
