/** Peers that behave as those of a Kubernetes cluster do. */
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startDaemon } from '../../loadtest/routers/daemon.ts';
import { Peer, type PeerOptions } from '../support/peer.ts';
import type { Network } from './network.fixture.ts';

export const SERVICE = { host: '10.96.0.179', port: 179 };
export const ASN = 64_512;
export const CALICO_PREFERENCE = 2_147_482_623;

/** Sixteen prefixes from `first`.0.0.0/24, far enough apart to fall in every partition. */
export const blocks = (first: number): string[] =>
  Array.from({ length: 16 }, (_, n) => `${first}.${n}.0.0/24`);

/** BIRD, with graceful restart and ADD-PATH. Its log tells of every route that it loses, however briefly. */
export async function startCalico(network: Network, address: string, prefixes: readonly string[]) {
  const folder = mkdtempSync(join(tmpdir(), 'mirrorball-calico-'));
  const log = join(folder, 'log');
  const bird = await startDaemon(
    'bird',
    network.host(address),
    `router id ${address}; log "${log}" all;
    protocol device {}
    protocol static { ipv4; ${prefixes.map((prefix) => `route ${prefix} blackhole;`).join(' ')} }
    protocol static { ipv4; route 192.0.2.0/24 via 169.254.1.1%eth0 onlink; }
    protocol bgp reflector {
      local ${address} port 1790 as ${ASN}; neighbor ${SERVICE.host} as ${ASN}; multihop; debug { routes };
      graceful restart on; connect delay time 1; connect retry time 2; error wait time 1, 2;
      ipv4 { import all; add paths on; next hop self;
        export filter { if dest != RTD_BLACKHOLE then reject; bgp_local_pref = ${CALICO_PREFERENCE}; accept; }; };
    }`,
  );
  return {
    cli: bird.cli,
    /** The next hop of each path that it has from the reflector. */
    paths(): Record<string, string[]> {
      const table: Record<string, string[]> = {};
      let current: string[] = [];
      for (const line of bird.cli('show route all protocol reflector').split('\n')) {
        const [, prefix, nextHop] = /^(?:([\d.]+\/\d+)|\s+BGP.next_hop: (\S+))/.exec(line) ?? [];
        if (prefix) current = table[prefix] = [];
        if (nextHop) current.push(nextHop);
        current.sort();
      }
      return table;
    },
    /** The prefixes that it has at any time been left without. */
    lost: (): string[] =>
      [...readFileSync(log, 'utf8').matchAll(/> removed \[sole\] ([\d./]+)/g)].map(([, prefix]) => prefix!),
    async [Symbol.asyncDispose]() {
      await bird.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** A peer that only dials, and dials again when its session ends, unless it is `away`. */
export class Speaker implements Disposable {
  readonly sessions: Peer[] = [];
  readonly prefixes: string[];
  away = false;
  readonly #options: PeerOptions;
  readonly #timer = setInterval(() => this.#tend(), 500);
  #announced: Peer | undefined;

  constructor(network: Network, options: PeerOptions, prefixes: string[]) {
    this.#options = {
      asn: ASN,
      families: [4],
      holdTime: 30,
      namespace: network.host(options.address),
      ...options,
    };
    this.prefixes = prefixes;
  }

  get session(): Peer {
    return this.sessions.at(-1)!;
  }

  /** Adds to what it announces. */
  announce(prefixes: readonly string[]): void {
    this.prefixes.push(...prefixes);
    this.#announced = undefined;
  }

  [Symbol.dispose](): void {
    clearInterval(this.#timer);
    this.session?.close();
  }

  #tend(): void {
    const { session } = this;
    if (!session || session.closed) {
      if (!this.away) this.sessions.push(Peer.dial(SERVICE, this.#options));
    } else if (session.established && session !== this.#announced) {
      this.#announced = session;
      session.announce(this.prefixes, { nextHop: this.#options.address });
      if (this.#options.gracefulRestart) session.endOfRib();
    }
  }
}
