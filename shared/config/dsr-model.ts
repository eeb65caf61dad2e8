/** The constants of DSR (draft §9), and those that it leaves open. Times are in milliseconds. */
export const DSR_CONSTANTS = {
  broadcastJitter: 10,
  maxRouteLength: 15,
  routeCacheTimeout: 300_000,
  routeCacheSize: 2048,
  sendBufferTimeout: 30_000,
  sendBufferSize: 64,
  maxRequestEntries: 32,
  maxRequestIds: 8,
  maxRequestRetransmissions: 16,
  maxRequestPeriod: 10_000,
  requestPeriod: 500,
  ring0RequestTimeout: 30,
  retransmissionBufferSize: 50,
  maxRetransmissions: 2,
  ackTimeout: 100,
  replyDelay: 3,
  gratuitousReplyHoldoff: 1000,
  piggybackBytes: 128,
};

export type DsrConstants = Readonly<typeof DSR_CONSTANTS>;

export interface DsrConfig extends DsrConstants {
  /** The home address, with the length of the ad hoc network's prefix. */
  readonly address: string;
  readonly interfaces: readonly string[];
  readonly device: string;
  readonly mtu: number | null;
  readonly routes: readonly string[];
  readonly external: readonly string[];
  readonly promiscuous: boolean;
  readonly oneWayLinks: boolean;
}
