/** The sockets that peers connect to. */
import { once } from 'node:events';
import { closeSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { ActorError } from '../../../shared/actor/launch.ts';
import { keepSyns, MAX_HOPS, setHopLimit } from '../../../shared/linux/hop-limit.ts';
import { bindListener, createTcpSocket, descriptorOf } from '../../../shared/linux/socket-options.ts';
import { setMd5Key } from '../../../shared/linux/tcp-md5.ts';
import {
  contains,
  type Endpoint,
  type Prefix,
  formatAddress,
  formatEndpoint,
  parseAddress,
  parsePrefix,
  socketAddress,
} from '../../../shared/net/address.ts';
import { type Logger, messageOf } from '../../../shared/telemetry/log.ts';
import type { Keyring } from './keyring.ts';
import { ipVersionOf } from './protection.ts';

/** After a restart every peer connects at once. The kernel lowers this to `net.core.somaxconn`. */
const BACKLOG = 16_384;

const ADVICE: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use; stop the program that has it, or change bgp.listen',
  EACCES:
    'this user may not use the port; run as root, grant CAP_NET_BIND_SERVICE, or set bgp.listen to a port above 1023',
  EADDRNOTAVAIL: 'no interface of this host has the address; change bgp.listen',
  EAFNOSUPPORT: 'this host has no IPv6; change bgp.listen',
  ENOMEM: 'the kernel has no room for so many passwords; raise the sysctl net.core.optmem_max',
  ENOPROTOOPT: 'this kernel has no TCP MD5; remove the passwords',
};

function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}

function adviceFor(error: unknown): string {
  return ADVICE[codeOf(error)] ?? messageOf(error);
}

/** Canonical text, or undefined for a socket that has closed. */
export function addressText(reported: string | undefined): string | undefined {
  const address = socketAddress(reported ?? '');
  return address && formatAddress(address);
}

interface Listener {
  readonly endpoint: Endpoint;
  readonly ipv6Only: boolean;
  readonly server: Server;
  /** The keys that the kernel has for it, by prefix. */
  readonly keys: Map<string, string>;
  /** Those whose key it would not take, and from which nothing may be accepted. */
  unprotected: Prefix[];
}

function protect(fd: number, { endpoint, ipv6Only, keys }: Listener, keyring: Keyring): void {
  const version = ipVersionOf(endpoint.host);
  const versions = new Set([version, ...(endpoint.host === '::' && !ipv6Only ? [4 as const] : [])]);
  if (keyring.ttlSecurity) {
    for (const each of versions) setHopLimit(fd, each, MAX_HOPS);
    keepSyns(fd);
  }
  const wanted = keyring.byPrefix();
  // New keys come first, so that an address that keeps its protection is never without it.
  for (const prefix of new Set([...wanted.keys(), ...keys.keys()])) {
    const key = wanted.get(prefix);
    if (key === keys.get(prefix) || !versions.has(ipVersionOf(prefix))) continue;
    setMd5Key(fd, version, parsePrefix(prefix)!, key ?? '');
    if (key === undefined) keys.delete(prefix);
    else keys.set(prefix, key);
  }
}

/** On its own, `::` takes IPv4 too. */
function isIpv6Only({ host, port }: Endpoint, endpoints: readonly Endpoint[]): boolean {
  return (
    ipVersionOf(host) === 6 && endpoints.some((other) => other.port === port && ipVersionOf(other.host) === 4)
  );
}

export class Listeners {
  readonly #listeners = new Map<string, Listener>();
  readonly #log: Logger;
  readonly #accept: (socket: Socket) => void;
  #keyring: Keyring;
  #endpoints: readonly Endpoint[] = [];

  /** Sockets arrive paused, with nothing read. */
  constructor(log: Logger, keyring: Keyring, accept: (socket: Socket) => void) {
    this.#log = log;
    this.#keyring = keyring;
    this.#accept = accept;
  }

  /**
   * Listens on these and no others. Connections that were accepted stay.
   * @throws ActorError, and then listens where it did before.
   */
  async open(endpoints: readonly Endpoint[]): Promise<void> {
    const before = this.#endpoints;
    try {
      await this.#move(endpoints);
    } catch (error) {
      await this.#move(before).catch((failure: unknown) => this.#log.error(messageOf(failure)));
      throw error;
    }
  }

  rekey(keyring: Keyring): void {
    this.#keyring = keyring;
    for (const listener of this.#listeners.values()) {
      listener.unprotected = [];
      try {
        protect(descriptorOf(listener.server), listener, keyring);
      } catch (error) {
        listener.unprotected = [...keyring.byPrefix()]
          .filter(([prefix, key]) => listener.keys.get(prefix) !== key)
          .map(([prefix]) => parsePrefix(prefix)!);
        const listen = formatEndpoint(listener.endpoint);
        this.#log.error('cannot protect a listener', { listen, reason: adviceFor(error) });
      }
    }
  }

  close(): void {
    for (const { server } of this.#listeners.values()) server.close();
    this.#listeners.clear();
  }

  /** The old ones go first, since they may cover the new. */
  async #move(endpoints: readonly Endpoint[]): Promise<void> {
    this.#endpoints = endpoints;
    const wanted = new Map(endpoints.map((endpoint) => [formatEndpoint(endpoint), endpoint]));
    for (const [name, { endpoint, ipv6Only, server }] of this.#listeners) {
      if (wanted.has(name) && ipv6Only === isIpv6Only(endpoint, endpoints)) continue;
      server.close();
      this.#listeners.delete(name);
    }
    for (const [name, endpoint] of wanted) {
      if (this.#listeners.has(name)) continue;
      const ipv6Only = isIpv6Only(endpoint, endpoints);
      try {
        this.#listeners.set(name, await this.#listen(endpoint, ipv6Only));
      } catch (error) {
        const problem = `Cannot listen for BGP on ${name}: ${adviceFor(error)}.`;
        if (endpoint.host === '::' && ipv6Only && codeOf(error) === 'EAFNOSUPPORT') this.#log.warn(problem);
        else throw new ActorError(problem);
      }
    }
  }

  async #listen(endpoint: Endpoint, ipv6Only: boolean): Promise<Listener> {
    const server = createServer({ pauseOnConnect: true }, (socket) => {
      const address = socketAddress(socket.remoteAddress ?? '');
      if (address && listener.unprotected.some((prefix) => contains(prefix, address))) socket.destroy();
      else this.#accept(socket);
    });
    const listener: Listener = { endpoint, ipv6Only, server, keys: new Map(), unprotected: [] };
    if (this.#keyring.protects) server.listen({ fd: this.#bindProtected(listener) }, BACKLOG);
    else server.listen({ ...endpoint, backlog: BACKLOG, ipv6Only });
    await once(server, 'listening');
    server.on('error', (error) => this.#log.error('cannot accept a connection', { reason: error.message }));
    return listener;
  }

  #bindProtected(listener: Listener): number {
    const { host, port } = listener.endpoint;
    const fd = createTcpSocket(ipVersionOf(host));
    try {
      bindListener(fd, parseAddress(host)!, port, listener.ipv6Only);
      protect(fd, listener, this.#keyring);
      return fd;
    } catch (error) {
      closeSync(fd);
      throw error;
    }
  }
}
