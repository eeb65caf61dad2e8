/** Ports for listeners that another process will open. */
import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import type { Endpoint } from './address.ts';

/**
 * The server closes one connection first, which leaves its port in TIME-WAIT. For about a minute the kernel then gives
 * that port to nobody who asks for any, while a listener that names it can have it.
 */
async function reserve(host: string): Promise<Endpoint> {
  const server = createServer((socket) => socket.on('error', () => {}).end()).listen(0, host);
  try {
    await once(server, 'listening');
    const endpoint = { host, port: (server.address() as AddressInfo).port };
    await once(connect(endpoint).resume(), 'close');
    return endpoint;
  } finally {
    await new Promise((resolve) => server.close(resolve));
  }
}

/** Different ports that are free now. Null if an address is not one of this host's. */
export function freeEndpoints(hosts: readonly string[]): Promise<Endpoint[] | null> {
  return Promise.all(hosts.map(reserve)).catch(() => null);
}
