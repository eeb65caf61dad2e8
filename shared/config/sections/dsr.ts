import * as Schema from 'effect/Schema';
import { formatPrefix, parsePrefix } from '../../net/address.ts';
import { viewOf } from '../../net/bytes.ts';
import { DSR_CONSTANTS, type DsrConfig } from '../dsr-model.ts';
import { Prefix } from '../read/addresses.ts';
import { Flag, integer, parseSeconds } from '../read/scalars.ts';
import { listOf, optional, Refusal, required, scalar } from '../read/shapes.ts';
import type { Reading } from '../read/yaml.ts';

const MAX_INTERFACES = 16;
const MAX_PREFIXES = 256;
const HOUR_MS = 3_600_000;
const NOT_A_NODE = /^(0|127|22[4-9]|2[3-5]\d)\./;

const HomeAddress = scalar({
  expected: "an IPv4 address with the length of the network's prefix, such as 10.9.0.1/24",
  json: { type: 'string' },
  parse: (text) => {
    const prefix = parsePrefix(text);
    if (prefix?.address.length !== 4) return undefined;
    const hosts = 2 ** (32 - prefix.length);
    const host = viewOf(prefix.address).getUint32(0) % hosts;
    if (NOT_A_NODE.test(text) || (hosts > 2 && (host === 0 || host === hosts - 1)))
      return new Refusal(`${text} cannot be a node. Use a unicast host address, such as 10.9.0.1/24.`);
    return formatPrefix(prefix);
  },
});

const Device = scalar({
  expected: 'the name of a network device, of up to 15 characters, such as wlan0',
  json: { type: 'string' },
  parse: (text) => (/^\w[\w.-]{0,14}$/.test(text) ? text : undefined),
});

/** In milliseconds. As everywhere, a bare number is seconds. */
function time(minimum: number, maximum: number): Schema.Decoder<number> {
  return scalar({
    expected: `a time from ${minimum}ms to ${maximum / 1000}s, with its unit`,
    json: { type: ['number', 'string'], minimum: 0, pattern: '^[0-9]' },
    parse: (text) => {
      const count = /^(\d+) ?ms$/i.exec(text)?.[1];
      const ms = count ? Number(count) : Math.round(1000 * parseSeconds(text.toLowerCase()));
      return ms >= minimum && ms <= maximum ? ms : undefined;
    },
  });
}

export const DsrSection = Schema.Struct({
  address: required(HomeAddress, "The node's home address in the ad hoc network, such as 10.9.0.1/24."),
  interfaces: required(listOf(Device), 'The devices that reach other nodes, such as [wlan0].'),
  device: optional(Device, 'The TUN device that programs use. Default: dsr0.'),
  mtu: optional(integer(68, 65_000), 'Its MTU. Default: 100 less than that of the narrowest interface.'),
  routes: optional(listOf(Prefix), 'More prefixes to route into the device, multicast ones included.'),
  external: optional(listOf(Prefix), 'Prefixes outside the ad hoc network that this node is a gateway to.'),
  promiscuous: optional(Flag, 'Whether to overhear packets for other nodes. Default: true.'),
  oneWayLinks: optional(Flag, 'Never takes a link to work in reverse. Default: false.'),
  broadcastJitter: optional(time(0, 1000), 'The longest wait before a rebroadcast. Default: 10ms.'),
  maxRouteLength: optional(integer(1, 32), 'The most hops in a route. Default: 15.'),
  routeCacheTimeout: optional(time(1000, 24 * HOUR_MS), 'How long an unused link is kept. Default: 300s.'),
  routeCacheSize: optional(integer(64, 16_384), 'The most links in the cache. Default: 2048.'),
  sendBufferTimeout: optional(time(100, HOUR_MS), 'How long a packet waits for a route. Default: 30s.'),
  sendBufferSize: optional(integer(1, 1024), 'The most packets that wait for routes. Default: 64.'),
  maxRequestEntries: optional(integer(1, 1024), 'The most nodes in the request table. Default: 32.'),
  maxRequestIds: optional(integer(1, 256), 'The requests remembered of each. Default: 8.'),
  maxRequestRetransmissions: optional(integer(0, 255), 'How often a discovery is repeated. Default: 16.'),
  maxRequestPeriod: optional(time(10, HOUR_MS), 'The longest wait between those. Default: 10s.'),
  requestPeriod: optional(time(10, 60_000), 'The first wait, which then doubles. Default: 500ms.'),
  ring0RequestTimeout: optional(time(1, 10_000), "The wait for the neighbours' replies. Default: 30ms."),
  retransmissionBufferSize: optional(integer(1, 1024), 'The most unacknowledged packets kept. Default: 50.'),
  maxRetransmissions: optional(integer(0, 8), 'How often a packet is sent again over a hop. Default: 2.'),
  ackTimeout: optional(time(1, 10_000), 'The shortest wait for an acknowledgement. Default: 100ms.'),
  replyDelay: optional(time(0, 1000), 'The wait for each hop of a reply from the cache. Default: 3ms.'),
  gratuitousReplyHoldoff: optional(time(10, HOUR_MS), 'The pause between news of a short cut. Default: 1s.'),
  piggybackBytes: optional(integer(0, 256), 'The longest data that rides on a request. Default: 128.'),
});

export function resolveDsr(
  written: typeof DsrSection.Type | undefined,
  forwards: boolean,
  reading: Reading,
): DsrConfig | null {
  if (!written) return null;
  if (!forwards) reading.report(['dsr'], 'DSR needs the packet path. Add "forwarding: {}".');
  const defaults = { device: 'dsr0', mtu: null, routes: [], external: [] };
  const dsr = { ...DSR_CONSTANTS, ...defaults, promiscuous: true, oneWayLinks: false, ...written };
  const { interfaces, device } = dsr;
  if (interfaces.length < 1 || interfaces.length > MAX_INTERFACES)
    reading.report(['dsr', 'interfaces'], `name 1 to ${MAX_INTERFACES} devices.`);
  if (new Set([device, ...interfaces]).size <= interfaces.length)
    reading.report(['dsr', 'interfaces'], `name each device once, and not ${device}, which DSR makes.`);
  for (const key of ['routes', 'external'] as const) {
    if (dsr[key].length > MAX_PREFIXES)
      reading.report(['dsr', key], `the limit is ${MAX_PREFIXES} prefixes.`);
    if (dsr[key].some((prefix) => prefix.includes(':')))
      reading.report(['dsr', key], 'DSR carries IPv4 only. Remove the IPv6 prefixes.');
  }
  if (dsr.requestPeriod > dsr.maxRequestPeriod)
    reading.report(['dsr'], 'requestPeriod is longer than maxRequestPeriod. Shorten it.');
  return dsr;
}
