/** The sockets that peers connect to. */
import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import { ActorError } from '../../../shared/actor/launch.ts';
import { type Endpoint, formatAddress, formatEndpoint, socketAddress } from '../../../shared/net/address.ts';
import { type Logger, messageOf } from '../../../shared/telemetry/log.ts';

/** After a restart every peer connects at once. The kernel lowers this to `net.core.somaxconn`. */
const BACKLOG = 16_384;

const ADVICE: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use; stop the program that has it, or change bgp.listen',
  EACCES:
    'this user may not use the port; run as root, grant CAP_NET_BIND_SERVICE, or set bgp.listen to a port above 1023',
  EADDRNOTAVAIL: 'no interface of this host has the address; change bgp.listen',
  EAFNOSUPPORT: 'this host has no IPv6; change bgp.listen',
};

function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}

/** Canonical text, or undefined for a socket that has closed. */
export function addressText(reported: string | undefined): string | undefined {
  const address = socketAddress(reported ?? '');
  return address && formatAddress(address);
}

export class Listeners {
  readonly #servers: Server[] = [];
  readonly #log: Logger;
  readonly #accept: (socket: Socket) => void;

  /** Sockets arrive paused, with nothing read. */
  constructor(log: Logger, accept: (socket: Socket) => void) {
    this.#log = log;
    this.#accept = accept;
  }

  /** @throws ActorError, and then listens nowhere. */
  async open(endpoints: readonly Endpoint[]): Promise<void> {
    for (const endpoint of endpoints) {
      // On its own, `::` takes IPv4 too.
      const ipv6Only = endpoints.some(({ host, port }) => port === endpoint.port && !host.includes(':'));
      try {
        await this.#listen(endpoint, ipv6Only);
      } catch (error) {
        const problem = `Cannot listen for BGP on ${formatEndpoint(endpoint)}: ${ADVICE[codeOf(error)] ?? messageOf(error)}.`;
        if (endpoint.host === '::' && ipv6Only && codeOf(error) === 'EAFNOSUPPORT') {
          this.#log.warn(problem);
          continue;
        }
        this.close();
        throw new ActorError(problem);
      }
    }
  }

  close(): void {
    for (const server of this.#servers.splice(0)) server.close();
  }

  async #listen({ host, port }: Endpoint, ipv6Only: boolean): Promise<void> {
    const server = createServer({ pauseOnConnect: true }, this.#accept);
    server.listen({ host, port, backlog: BACKLOG, ipv6Only: ipv6Only && host.includes(':') });
    await once(server, 'listening');
    server.on('error', (error) => this.#log.error('cannot accept a connection', { reason: error.message }));
    this.#servers.push(server);
  }
}
