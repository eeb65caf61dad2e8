import { networkInterfaces } from 'node:os';
import type { SiblingAddress } from '../../shared/bgp/routes/export-profile.ts';

/** Asking the kernel takes milliseconds, and a thousand sessions may come up at once. */
const FRESH_MS = 1000;

let interfaces: ReturnType<typeof networkInterfaces> = {};
let readAt = -Infinity;

export const siblingAddress: SiblingAddress = (localAddress, addressBytes) => {
  if (performance.now() - readAt > FRESH_MS) [interfaces, readAt] = [networkInterfaces(), performance.now()];
  const siblings = Object.values(interfaces).find((list) =>
    list?.some(({ address }) => address === localAddress),
  );
  const family = addressBytes === 4 ? 'IPv4' : 'IPv6';
  return siblings?.find((sibling) => sibling.family === family && !sibling.scopeid)?.address;
};
