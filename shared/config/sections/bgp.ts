import * as Schema from 'effect/Schema';
import { type Endpoint, formatAddress, formatEndpoint, parseAddress } from '../../net/address.ts';
import type { BgpConfig, GroupConfig, NeighborConfig, PeerSettings } from '../model.ts';
import { Address, endpoint, Prefix } from '../read/addresses.ts';
import { type Path, quoted } from '../read/problem.ts';
import { duration, Flag, integer, Text } from '../read/scalars.ts';
import { listOf, optional } from '../read/shapes.ts';
import { suggestion } from '../read/suggest.ts';
import type { Reading } from '../read/yaml.ts';
import { inherit, PeerSection, resolvePeer, type Surroundings, type WrittenPeer } from './peer.ts';
import { resolveTimers, Timers } from './timers.ts';
import { BGP_PORT } from '../../net/numbers.ts';

const EVERY_ADDRESS = ['0.0.0.0', '::'];
export const NEIGHBOR_NAME = /^[\p{L}\p{N}_:][\p{L}\p{N}_.:-]{0,63}$/u;

const Group = Schema.Struct({
  accept: optional(
    listOf(Prefix),
    'Ranges that peers may connect from. The longest match over all groups wins.',
  ),
  maxPeers: optional(integer(1, 1_000_000), 'The most peers that the ranges admit at once. Default: 10000.'),
  ...PeerSection.fields,
});

const Neighbor = Schema.Struct({
  address: optional(Address, "The neighbour's address. Default: its name, if that is an address."),
  port: optional(integer(1, 0xffff), 'The port to dial. Default: 179.'),
  localAddress: optional(Address, 'The address to dial from. Default: chosen by the kernel.'),
  passive: optional(Flag, 'Waits for the neighbour to connect, and never dials. Default: false.'),
  group: optional(Text, 'The group to inherit settings from.'),
  ...PeerSection.fields,
});

export const BgpSection = Schema.Struct({
  listen: optional(
    listOf(endpoint(BGP_PORT, 'addresses')),
    'Where to accept sessions. Default: port 179 on every IPv4 and IPv6 address.',
  ),
  timers: optional(Timers, 'Default timers for every group and neighbour.'),
  defaults: optional(PeerSection, 'Peer settings for every group and neighbour that does not have its own.'),
  selectionDeferralTime: optional(
    duration(0, 3600),
    "After a restart, the longest wait for peers' End-of-RIB before advertising (RFC 4724). Default: 0.",
  ),
  groups: optional(Schema.Record(Schema.String, Group), 'Peers that share settings, by group name.'),
  neighbors: optional(Schema.Record(Schema.String, Neighbor), 'Single peers, by name.'),
});

type Written = typeof BgpSection.Type;

interface Scope {
  readonly bgp: Written;
  readonly surroundings: Surroundings;
  readonly reading: Reading;
}

function settingsOf(peer: WrittenPeer, path: Path, { bgp, surroundings, reading }: Scope): PeerSettings {
  if (!NEIGHBOR_NAME.test(String(path.at(-1)))) {
    reading.report(
      path,
      'a name is up to 64 letters, digits, ".", ":", "-" and "_". Put other text in "description".',
    );
  }
  // Timers that are only inherited have been checked where they were written.
  const report: Reading['report'] = (at, message) => {
    const inherited =
      at[path.length] === 'timers' && Object.keys({ ...bgp.defaults?.timers, ...peer.timers }).length === 0;
    if (!inherited) reading.report(at, message);
  };
  return resolvePeer(
    inherit(inherit({ timers: bgp.timers ?? {} }, bgp.defaults ?? {}), peer),
    surroundings,
    path,
    { ...reading, report },
  );
}

function resolveGroups(scope: Scope): GroupConfig[] {
  const { bgp, reading } = scope;
  const owners = new Map<string, string>();
  return Object.entries(bgp.groups ?? {}).map(([name, group]) => {
    const path = ['bgp', 'groups', name];
    const { accept = [], maxPeers = 10_000 } = group;
    for (const [n, range] of accept.entries()) {
      const owner = owners.get(range) ?? name;
      owners.set(range, owner);
      if (owner === name) continue;
      reading.report(
        [...path, 'accept', n],
        `${range} is already in group ${quoted(owner)}. Keep it in one group.`,
      );
    }
    return { name, accept: [...new Set(accept)], maxPeers, settings: settingsOf(group, path, scope) };
  });
}

function groupOf(
  name: string | undefined,
  path: Path,
  { bgp: { groups = {} }, reading }: Scope,
): WrittenPeer {
  if (name === undefined) return {};
  if (Object.hasOwn(groups, name)) return groups[name]!;
  const names = Object.keys(groups).slice(0, 50);
  const advice = names.length > 0 ? suggestion(name, names) : 'Define it under bgp.groups.';
  reading.report([...path, 'group'], `there is no group ${quoted(name)}. ${advice}`);
  return {};
}

function resolveNeighbor(name: string, neighbor: typeof Neighbor.Type, scope: Scope): NeighborConfig {
  const path = ['bgp', 'neighbors', name];
  const { report } = scope.reading;
  const { port = BGP_PORT, localAddress = null, passive = false, group } = neighbor;
  const bytes = parseAddress(neighbor.address ?? name);
  const address = bytes ? formatAddress(bytes) : name;
  if (!bytes) report(path, 'the neighbour has no address. Add "address".');
  else if (EVERY_ADDRESS.includes(address)) {
    report([...path, 'address'], `${address} is not one peer. To admit a range, use "accept" in a group.`);
  } else if (localAddress !== null && parseAddress(localAddress)?.length !== bytes.length) {
    report(
      [...path, 'localAddress'],
      `${localAddress} cannot reach ${address}. Use an address of the same family.`,
    );
  }
  if (passive && scope.bgp.listen?.length === 0) {
    report(
      [...path, 'passive'],
      'bgp.listen is empty, so this neighbour can never connect. Add an address there.',
    );
  }
  const settings = settingsOf(inherit(groupOf(group, path, scope), neighbor), path, scope);
  return { name, address, port, localAddress, passive, group: group ?? null, settings };
}

function resolveNeighbors(scope: Scope): NeighborConfig[] {
  const owners = new Map<string, string>();
  return Object.entries(scope.bgp.neighbors ?? {}).map(([name, written]) => {
    const neighbor = resolveNeighbor(name, written, scope);
    const owner = owners.get(neighbor.address);
    if (owner === undefined) owners.set(neighbor.address, name);
    else {
      const message = `${neighbor.address} is already neighbour ${quoted(owner)}. Keep one of them.`;
      scope.reading.report(['bgp', 'neighbors', name, 'address'], message);
    }
    return neighbor;
  });
}

function checkListen(listen: readonly Endpoint[], { report }: Reading): void {
  const written = listen.map(formatEndpoint);
  const firstAt = new Map(written.map((text, n) => [text, n] as const).toReversed());
  for (const [n, { host, port }] of listen.entries()) {
    const wildcard = formatEndpoint({ host: host.includes(':') ? '::' : '0.0.0.0', port });
    const cover = [wildcard, written[n]!].find((text) => (firstAt.get(text) ?? n) !== n);
    if (cover) report(['bgp', 'listen', n], `the entry ${cover} already covers this. Keep one of them.`);
  }
}

export function resolveBgp(bgp: Written = {}, surroundings: Surroundings, reading: Reading): BgpConfig {
  const scope = { bgp, surroundings, reading };
  const { listen = EVERY_ADDRESS.map((host) => ({ host, port: BGP_PORT })), selectionDeferralTime = 0 } = bgp;
  checkListen(listen, reading);
  resolveTimers(bgp.timers ?? {}, (key, message) => reading.report(['bgp', 'timers', key], message));
  return { listen, groups: resolveGroups(scope), neighbors: resolveNeighbors(scope), selectionDeferralTime };
}
