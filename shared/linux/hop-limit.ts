/**
 * The time-to-live of a TCP socket's packets. `ipVersion` is that of the packets: a dual-stack socket with an IPv4
 * peer takes the IPv4 options.
 */
import { getOption, IPPROTO_IP, IPPROTO_IPV6, IPPROTO_TCP, setOption } from './socket-options.ts';

export const MAX_HOPS = 255;

const IP_TTL = 2;
const IP_MINTTL = 21;
const IPV6_UNICAST_HOPS = 16;
const IPV6_MINHOPCOUNT = 73;
const TCP_SAVE_SYN = 27;
const TCP_SAVED_SYN = 28;
const MAX_SYN_BYTES = 4096;
const IPV4_TTL_AT = 8;
const IPV6_HOP_LIMIT_AT = 7;

export function setHopLimit(fd: number, ipVersion: 4 | 6, hops: number): void {
  if (ipVersion === 4) setOption(fd, IPPROTO_IP, IP_TTL, hops);
  else setOption(fd, IPPROTO_IPV6, IPV6_UNICAST_HOPS, hops);
}

/** The kernel drops what arrives with less. */
export function setLeastHopLimit(fd: number, ipVersion: 4 | 6, hops: number): void {
  if (ipVersion === 4) setOption(fd, IPPROTO_IP, IP_MINTTL, hops);
  else setOption(fd, IPPROTO_IPV6, IPV6_MINHOPCOUNT, hops);
}

/** Makes a listener keep the headers of each SYN, for `hopLimitOfSyn`. */
export function keepSyns(fd: number): void {
  setOption(fd, IPPROTO_TCP, TCP_SAVE_SYN, 1);
}

/** Undefined where the kernel has not kept the SYN, as with SYN cookies. It can be asked once. */
export function hopLimitOfSyn(fd: number, ipVersion: 4 | 6): number | undefined {
  return getOption(fd, IPPROTO_TCP, TCP_SAVED_SYN, MAX_SYN_BYTES)[
    ipVersion === 4 ? IPV4_TTL_AT : IPV6_HOP_LIMIT_AT
  ];
}
