/** The addresses of a lab, and the configuration of its routers. */
import { stringify } from 'yaml';
import { merged, type Settings } from '../shared/config/overlay.ts';
import type { Lab, LabLink, LabRouter, Version } from './model.ts';

export const SITE = { network: 0, router: 1, host: 2 } as const;

export const MEDIUM_DEVICE = 'air';

/** Of a router on a medium. */
export function nodeAddress({ number }: LabRouter): string {
  return `10.0.0.${number}`;
}

export function stationOf({ number }: LabRouter): string {
  return `02:00:00:00:00:${number.toString(16).padStart(2, '0')}`;
}

/** Where traffic to a router's name goes: to the host behind it, or on a medium to itself. */
export function targetAddress(lab: Lab, router: LabRouter, version: Version): string {
  return lab.medium ? nodeAddress(router) : siteAddress(router, version, SITE.host);
}

export function siteAddress({ number }: LabRouter, version: Version, who: number): string {
  return version === 4 ? `10.${number}.0.${who}` : `fd00:${number}::${who || ''}`;
}

export function linkAddress({ number, ends }: LabLink, version: Version, router: string): string {
  const who = ends.indexOf(router) + 1;
  return version === 4 ? `10.0.${number}.${who}` : `fd00:0:${number}::${who}`;
}

export function withLength(address: string): string {
  return `${address}/${address.includes(':') ? 64 : 24}`;
}

export function deviceToward(router: string): string {
  return `to-${router}`;
}

export function routerNamed(lab: Lab, name: string): LabRouter {
  return lab.routers.find((router) => router.name === name)!;
}

export function linksOf(lab: Lab, router: string): { link: LabLink; peer: string }[] {
  return lab.links
    .filter(({ ends }) => ends.includes(router))
    .map((link) => ({ link, peer: link.ends.find((end) => end !== router)! }));
}

/** The domain that the router's own settings give it, or else that of its AS. */
function domainOf({ config, asn }: LabRouter): unknown {
  return Object(config['idrp']).domain ?? asn;
}

function neighborsOf(lab: Lab, router: LabRouter, protocol: 'bgp' | 'idrp' = 'bgp'): Settings {
  const sessions = linksOf(lab, router.name).flatMap(({ link, peer }) => {
    const { asn } = routerNamed(lab, peer);
    return (link[protocol] ? lab.versions : []).map((version) => {
      const neighbor = {
        address: linkAddress(link, version, peer),
        ...(protocol === 'bgp' ? { asn } : { domain: domainOf(routerNamed(lab, peer)) }),
        families: `ipv${version}-unicast`,
        ...(asn === router.asn && { nextHop: 'self' }),
      };
      return [version === 4 ? peer : `${peer}-v6`, neighbor] as const;
    });
  });
  return Object.fromEntries(sessions);
}

function idrpSettings(lab: Lab, router: LabRouter): Settings {
  const neighbors = neighborsOf(lab, router, 'idrp');
  const defaults = { import: 'accept', export: 'accept', timers: { hold: 9, connectRetry: 1, closeWait: 1 } };
  return Object.keys(neighbors).length > 0 ? { idrp: { defaults, neighbors } } : {};
}

/** Short timers let a story move on. */
function bgpSettings(lab: Lab, router: LabRouter): Settings {
  return {
    nextHops: { resolve: true },
    originate: {
      networks: lab.versions.map((version) => withLength(siteAddress(router, version, SITE.network))),
    },
    bgp: {
      timers: { hold: 9, connectRetry: 1, maxIdleHold: 1 },
      defaults: { import: 'accept', export: 'accept', gracefulRestart: false },
      neighbors: neighborsOf(lab, router),
    },
  };
}

/** One partition and one shard keep a router light. */
export function configurationOf(lab: Lab, router: LabRouter, changes: readonly Settings[]): string {
  const generated: Settings = {
    router: { id: siteAddress(router, 4, SITE.router), asn: router.asn },
    rib: { partitions: 1 },
    forwarding: { shards: 1 },
    ...(lab.medium
      ? { dsr: { address: withLength(nodeAddress(router)), interfaces: [MEDIUM_DEVICE] } }
      : bgpSettings(lab, router)),
  };
  return stringify([idrpSettings(lab, router), router.config, ...changes].reduce(merged, generated));
}
