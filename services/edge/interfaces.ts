import { networkInterfaces } from 'node:os';
import type { LinkAddresses } from '../../shared/bgp/routes/advertised-next-hop.ts';
import { parsePrefix } from '../../shared/net/address.ts';

/** Asking the kernel takes milliseconds, and a thousand sessions may come up at once. */
const FRESH_MS = 1000;

let interfaces: ReturnType<typeof networkInterfaces> = {};
let readAt = -Infinity;

export const linkAddresses: LinkAddresses = (localAddress) => {
  if (performance.now() - readAt > FRESH_MS) [interfaces, readAt] = [networkInterfaces(), performance.now()];
  const link = Object.values(interfaces).find((list) =>
    list?.some(({ address }) => address === localAddress),
  );
  return (link ?? []).flatMap(({ cidr }) => parsePrefix(cidr ?? '') ?? []);
};
