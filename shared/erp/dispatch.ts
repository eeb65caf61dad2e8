/**
 * Where ERP's packets are caught, and which shard gets each.
 *
 * Linux answers a routing header that it does not know with Parameter Problem if the packet is for one of its own
 * addresses. So ERP's identifiers are on no interface: they are routed into a TUN device, and the kernel never reads
 * the header. That device does not tell which link a packet came from, which admission needs. So an ERP packet is
 * taken from a copy made on the link, and the one in the device is let go.
 */
import type { ErpConfig } from '../config/erp-model.ts';
import type { EdgeSide, Port } from '../forwarding/contract.ts';
import * as ip from '../net/ip.ts';
import { isRoutableIpv6 } from '../net/subnet.ts';
import { carriesErp, flowLabelOf } from './codec.ts';
import { labelFor } from './flow.ts';
import { isAmong, namesOf } from './hops.ts';
import { quotedIn } from './messages.ts';

export const TUN_PORT = 0;

/** So that the kernel leaves every verdict on size to the route. */
const TUN_MTU = 0xffff;

function portsOf({ address, memberOf, traffic }: ErpConfig): Port[] {
  const routes = [address, ...memberOf].map((name) => `${name}/128`);
  const steer = [...new Set(traffic.flatMap(({ to }) => to))].map((to) => ({ to }));
  return [
    { kind: 'tun', device: 'mb-erp', mtu: TUN_MTU, routes, steer },
    { kind: 'link', version: 6, protocol: ip.IP_PROTOCOL.routing },
    { kind: 'link', version: 6, protocol: ip.IP_PROTOCOL.hopByHop },
  ];
}

export function edgeSide(config: ErpConfig, drop: (reason: string) => void): EdgeSide {
  const names = namesOf(config);
  return {
    ports: portsOf(config),
    dispatch({ bytes, port }) {
      // The kernel tries neighbour discovery on the device, too.
      if (ip.isIpv4(bytes) || !isRoutableIpv6(ip.destinationOf(bytes))) return null;
      const own = isAmong(names, ip.destinationOf(bytes));
      if (port !== TUN_PORT) return own && carriesErp(bytes) ? labelFor(bytes) : null;
      if (!own) return labelFor(bytes);
      if (carriesErp(bytes)) return null;
      const quoted = quotedIn(bytes);
      if (!quoted) drop('not-a-host');
      return quoted ? flowLabelOf(quoted) : null;
    },
  };
}
