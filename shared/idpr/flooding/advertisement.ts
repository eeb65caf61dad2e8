/** What a domain's representative says of it (RFC 1479 §4.2.1). */
import { type Access, ACCESS, type IdprConfig } from '../../config/idpr-model.ts';
import type { Connectivity } from '../vgp/connectivity.ts';
import type { Configuration, Dynamic, Member, PolicySet, Sequenced } from './codec.ts';

type Picture = Pick<Connectivity, 'components' | 'reachedFrom'>;

export function configurationOf(config: IdprConfig): Omit<Configuration, keyof Sequenced> {
  const routeServers = config.routeServers.filter((server) => server.public).map(({ id }) => id);
  return { routeServers, policies: config.transitPolicies };
}

/** Entries that reach the same exits stay together. So a group that is whole stays one. */
function currentGroups(group: readonly Member[], reached: (entry: Access) => readonly number[]): Member[][] {
  const byExits = new Map<string, { entries: Member[]; exits: Member[] }>();
  for (const entry of group.filter(({ flags }) => flags & ACCESS.entry)) {
    const reachable = new Set(reached(entry));
    const exits = group.filter(({ gateway, flags }) => flags & ACCESS.exit && reachable.has(gateway));
    const key = exits.map(({ gateway }) => gateway).join();
    if (exits.length > 0) byExits.set(key, { entries: [...(byExits.get(key)?.entries ?? []), entry], exits });
  }
  return [...byExits.values()].map(({ entries, exits }) =>
    group
      .map((member) => ({
        ...member,
        flags: (entries.includes(member) ? ACCESS.entry : 0) | (exits.includes(member) ? ACCESS.exit : 0),
      }))
      .filter(({ flags }) => flags !== 0),
  );
}

/** The first set has no policy. It lists every available virtual gateway, which routes from the domain start with. */
export function dynamicOf(config: IdprConfig, picture: Picture): Omit<Dynamic, keyof Sequenced> {
  const all = config.virtualGateways.map(({ id }) => ({
    gateway: id,
    flags: ACCESS.both,
    components: picture.components(id),
  }));
  const available = all.filter(({ components }) => components.length > 0);
  const known = new Map(
    available.map((member) => [member.gateway, { member, reached: picture.reachedFrom(member.gateway) }]),
  );
  const sets = new Map<string, PolicySet>();
  for (const policy of config.transitPolicies) {
    const groups = policy.groups.flatMap((group) =>
      currentGroups(
        group.flatMap((access) =>
          known.has(access.gateway) ? [{ ...known.get(access.gateway)!.member, ...access }] : [],
        ),
        ({ gateway }) => known.get(gateway)!.reached.get(policy.id) ?? [],
      ),
    );
    const key = JSON.stringify(groups);
    sets.set(key, { policies: [...(sets.get(key)?.policies ?? []), policy.id], groups });
  }
  return {
    unavailable: all.filter(({ gateway }) => !known.has(gateway)).map(({ gateway }) => gateway),
    sets: [{ policies: [], groups: [available] }, ...sets.values()],
  };
}
