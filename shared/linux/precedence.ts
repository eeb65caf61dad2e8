import { IPPROTO_IP, IPPROTO_IPV6, setOption } from './socket-options.ts';

const IP_TOS = 1;
const IPV6_TCLASS = 67;
/** Precedence 110, which is also DSCP CS6. */
const INTERNETWORK_CONTROL = 0xc0;

/** Asks the network to keep a socket's packets through congestion (RFC 4271 appendix E). */
export function markAsControl(fd: number, ipVersion: 4 | 6): void {
  if (ipVersion === 4) setOption(fd, IPPROTO_IP, IP_TOS, INTERNETWORK_CONTROL);
  else setOption(fd, IPPROTO_IPV6, IPV6_TCLASS, INTERNETWORK_CONTROL);
}
