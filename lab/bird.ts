/** The configuration of a lab router that is BIRD. */
import type { Lab, LabRouter } from './model.ts';
import { linkAddress, linksOf, routerNamed, SITE, siteAddress } from './plan.ts';

export function birdConfigurationOf(lab: Lab, router: LabRouter): string {
  const protocols = lab.versions.flatMap((version) => [
    `protocol direct { interface "site"; ipv${version}; }`,
    `protocol kernel { ipv${version} { export where source = RTS_BGP; }; }`,
    ...linksOf(lab, router.name)
      .filter(({ link }) => link.bgp)
      .map(
        ({ link, peer }) => `protocol bgp {
  local as ${router.asn}; neighbor ${linkAddress(link, version, peer)} as ${routerNamed(lab, peer).asn};
  hold time 9; connect retry time 1; error wait time 1, 1; ipv${version} { import all; export all; next hop self; };
}`,
      ),
  ]);
  return [`router id ${siteAddress(router, 4, SITE.router)};`, 'protocol device {}', ...protocols].join('\n');
}
