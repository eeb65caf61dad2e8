/** The namespaces of a lab, and the routers that run in them. */
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Background } from '../loadtest/routers/background.ts';
import { type Daemon, startDaemon } from '../loadtest/routers/daemon.ts';
import type { Settings } from '../shared/config/overlay.ts';
import { type Command, link, type LinkEnd, Namespace } from '../shared/linux/namespace.ts';
import { birdConfigurationOf } from './bird.ts';
import { Medium } from './medium.ts';
import type { Lab, LabLink, LabRouter } from './model.ts';
import { configurationOf, deviceToward, linkAddress, SITE, siteAddress, withLength } from './plan.ts';

const STOP_GRACE_MS = 5000;
/** Paths are asymmetric on purpose, and a link that is restored must have its addresses at once. */
const KERNEL_SETTINGS = {
  'ipv4/ip_forward': 1,
  'ipv4/conf/all/rp_filter': 0,
  'ipv4/conf/default/rp_filter': 0,
  'ipv6/conf/all/forwarding': 1,
  'ipv6/conf/all/keep_addr_on_down': 1,
  'ipv6/conf/default/accept_dad': 0,
};

/** A router, and one host behind it. On a medium the router is its own host. */
export interface Site {
  readonly plan: LabRouter;
  readonly router: Namespace;
  readonly host: Namespace;
  readonly file: string;
  readonly changes: Settings[];
}

export class Network implements AsyncDisposable {
  readonly lab: Lab;
  /** The command that runs this program. */
  readonly mirrorball: Command;
  readonly sites = new Map<string, Site>();
  medium: Medium | undefined;
  readonly #folder = mkdtempSync(join(tmpdir(), 'mirrorball-lab-'));
  readonly #namespaces: Namespace[] = [];
  readonly #routers = new Map<string, Background>();
  readonly birds = new Map<string, Daemon>();

  constructor(lab: Lab, mirrorball: Command) {
    this.lab = lab;
    this.mirrorball = mirrorball;
  }

  async build(signal: AbortSignal): Promise<void> {
    const { medium, links } = this.lab;
    if (medium)
      this.medium = new Medium(
        this.#addNamespace('medium'),
        links.map(({ ends }) => ends),
      );
    for (const name of this.lab.secrets) writeFileSync(join(this.#folder, name), randomUUID());
    for (const router of this.lab.routers) {
      this.#addSite(router);
      await nextTurn(undefined, { signal });
    }
    if (!medium) for (const plan of links) this.#addLink(plan);
  }

  /** Resolves once every router has begun to log. */
  async start(signal: AbortSignal): Promise<void> {
    for (const [name, { plan, router, file }] of this.sites) {
      if (plan.bird) {
        this.birds.set(name, await startDaemon('bird', router, birdConfigurationOf(this.lab, plan)));
        continue;
      }
      this.configure(name, {});
      const command = router.wrap([...this.mirrorball, 'run', '--config', file]);
      this.#routers.set(name, new Background(`The router ${name}`, command));
    }
    for (const router of this.#routers.values()) await router.waitUntil(() => router.output !== '', signal);
  }

  site(name: string): Site {
    return this.sites.get(name)!;
  }

  /** Rewrites the router's file. */
  configure(name: string, change: Settings): void {
    const { plan, file, changes } = this.site(name);
    changes.push(change);
    writeFileSync(file, configurationOf(this.lab, plan, changes));
  }

  setLink([one, other]: readonly [string, string], state: 'up' | 'down'): void {
    this.site(one).router.ip(`link set dev ${deviceToward(other)} ${state}`);
    this.site(other).router.ip(`link set dev ${deviceToward(one)} ${state}`);
  }

  /** With SIGKILL. Its kernel goes on forwarding. */
  async kill(name: string): Promise<void> {
    await (this.#routers.get(name) ?? this.birds.get(name))?.stop(0);
    this.#routers.delete(name);
  }

  assertRunning(): void {
    for (const router of this.#routers.values()) router.assertRunning();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.allSettled(
      [...this.#routers.values(), ...this.birds.values()].map((router) => router.stop(STOP_GRACE_MS)),
    );
    const outcomes = await Promise.allSettled(this.#namespaces.map((namespace) => namespace.remove()));
    rmSync(this.#folder, { recursive: true, force: true });
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  #addNamespace(label: string): Namespace {
    const namespace = new Namespace(label);
    this.#namespaces.push(namespace);
    const settings = Object.entries(KERNEL_SETTINGS).filter(
      ([key]) => key.startsWith('ipv4') || this.lab.versions.includes(6),
    );
    namespace.enter(() => {
      for (const [key, value] of settings) writeFileSync(`/proc/sys/net/${key}`, String(value));
    });
    return namespace;
  }

  #addSite(plan: LabRouter): void {
    const router = this.#addNamespace(plan.name);
    this.medium?.join(plan, router);
    const host = this.medium ? router : this.#addHost(plan, router);
    const file = join(this.#folder, `${plan.number}.yaml`);
    this.sites.set(plan.name, { plan, router, host, file, changes: [] });
  }

  #addHost(plan: LabRouter, router: Namespace): Namespace {
    const host = this.#addNamespace(`${plan.name}-host`);
    const addresses = (who: number): string[] =>
      this.lab.versions.map((version) => siteAddress(plan, version, who));
    link(
      { namespace: router, device: 'site', addresses: addresses(SITE.router).map(withLength) },
      { namespace: host, device: 'eth0', addresses: addresses(SITE.host).map(withLength) },
    );
    host.ip(...addresses(SITE.router).map((gateway) => `route add default via ${gateway}`));
    return host;
  }

  #addLink(plan: LabLink): void {
    const end = (name: string, peer: string): LinkEnd => ({
      namespace: this.site(name).router,
      device: deviceToward(peer),
      addresses: this.lab.versions.map((version) => withLength(linkAddress(plan, version, name))),
    });
    const [one, other] = plan.ends;
    const ends = [end(one, other), end(other, one)] as const;
    link(...ends);
    for (const { namespace, device } of ends) namespace.ip(`link set dev ${device} mtu ${plan.mtu}`);
  }
}
