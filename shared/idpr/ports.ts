/** What the edge opens for IDPR. */
import type { IdprConfig } from '../config/idpr-model.ts';
import type { Port } from '../forwarding/contract.ts';
import { CONTROL_PROTOCOL } from './cmtp/codec.ts';
import { DATA_PROTOCOL } from './data/codec.ts';
import { MAX_PAYLOAD_BYTES } from './data/forwarder.ts';

export const PORT = { control: 0, data: 1, hosts: 2 } as const;
const DEVICE = 'mb-idpr';

/** Only a gateway that acts for hosts needs the device. */
export function portsOf({ domain, domains, gateway }: IdprConfig): Port[] {
  const ports: Port[] = [CONTROL_PROTOCOL, DATA_PROTOCOL].map((protocol) => ({
    kind: 'raw',
    version: 4,
    protocol,
  }));
  const hasHosts = domains.some(({ proxy, prefixes }) => proxy === domain && prefixes.length > 0);
  const steer = domains.flatMap(({ proxy, prefixes }) =>
    proxy === domain ? [] : prefixes.map(({ prefix }) => ({ to: prefix })),
  );
  return gateway !== null && hasHosts
    ? [...ports, { kind: 'tun', device: DEVICE, mtu: MAX_PAYLOAD_BYTES, steer }]
    : ports;
}
