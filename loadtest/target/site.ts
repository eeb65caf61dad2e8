/** Where a router that we start runs: on loopback, or in a namespace that is wired to one for the peers. */
import { link, Namespace } from '../../shared/linux/namespace.ts';
import { formatPrefix, type Prefix } from '../../shared/net/address.ts';
import { freeEndpoints } from '../../shared/net/free-endpoints.ts';
import { addressesIn, LOOPBACK_SOURCES } from './target.ts';

export interface Site {
  /** The addresses that the router listens on. */
  readonly hosts: readonly string[];
  readonly sources: readonly string[];
  /** Ranges that hold the sources. */
  readonly accept: readonly string[];
  readonly routerNamespace?: Namespace;
  readonly peersNamespace?: Namespace;
}

/** Null where loopback has only its first address, as on macOS. */
export async function loopbackSite(peers: number): Promise<Site | null> {
  const sources = addressesIn(LOOPBACK_SOURCES, '127.0.0.1', peers);
  if (!(await freeEndpoints(sources.slice(-1)))) return null;
  return { hosts: ['127.0.0.1'], sources, accept: [formatPrefix(LOOPBACK_SOURCES)] };
}

/** Room for two peers, on the two addresses that any loopback has. Null without IPv6. */
export async function narrowLoopbackSite(): Promise<Site | null> {
  const hosts = ['127.0.0.1', '::1'];
  return (await freeEndpoints(hosts)) && { hosts, sources: hosts, accept: ['127.0.0.1/32', '::1/128'] };
}

export const NO_LOOPBACK_ADDRESSES =
  'Each peer needs a loopback address of its own, from 127.1.0.1 upward, and this host lacks them. ' +
  'On macOS, add each with "sudo ifconfig lo0 alias 127.1.0.1".';

const ROUTER = { ipv4: '10.0.0.1', ipv6: 'fd00::1' };
const LAB_SOURCES: Prefix = { address: Uint8Array.of(10, 1, 0, 0), length: 16 };

export class Lab implements Site, AsyncDisposable {
  readonly hosts = [ROUTER.ipv4];
  readonly accept = [formatPrefix(LAB_SOURCES)];
  readonly gateway = { ipv4: '10.0.0.2', ipv6: 'fd00::2' };
  readonly sources: readonly string[];
  readonly routerNamespace = new Namespace('router');
  readonly peersNamespace = new Namespace('peers');

  constructor(peers: number) {
    this.sources = addressesIn(LAB_SOURCES, ROUTER.ipv4, peers);
  }

  /** The peers sit behind one gateway, so thousands of them need one neighbour entry and no addresses. */
  wire(): void {
    const { routerNamespace, peersNamespace, gateway } = this;
    link(
      { namespace: routerNamespace, device: 'wire', addresses: [`${ROUTER.ipv4}/24`, `${ROUTER.ipv6}/64`] },
      { namespace: peersNamespace, device: 'wire', addresses: [`${gateway.ipv4}/24`, `${gateway.ipv6}/64`] },
    );
    routerNamespace.ip(`route add 0.0.0.0/0 via ${gateway.ipv4}`, `route add ::/0 via ${gateway.ipv6}`);
    peersNamespace.ip(`route add local ${formatPrefix(LAB_SOURCES)} dev lo`);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all([this.routerNamespace.remove(), this.peersNamespace.remove()]);
  }
}
