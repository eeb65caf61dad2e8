/** The settings that a group and a neighbour have in common, and how one inherits them from the other. */
import * as Schema from 'effect/Schema';
import { FAMILIES } from '../../net/family.ts';
import type { PeerSettings, RouterConfig } from '../model.ts';
import { Ipv4Address, Ipv6Address } from '../read/addresses.ts';
import type { Path } from '../read/problem.ts';
import { asnSyntax, Flag, flagSyntax, integer, integerSyntax, keyword, Text } from '../read/scalars.ts';
import { shortListOf, optional, withShorthand } from '../read/shapes.ts';
import type { Reading } from '../read/yaml.ts';
import { Damping, resolveDamping } from './damping.ts';
import { DEFAULT_GRACEFUL_RESTART, GracefulRestart } from './graceful-restart.ts';
import { PrefixLimitSection, resolvePrefixLimit } from './prefix-limit.ts';
import { resolveSecret, SecretReference } from './secret.ts';
import { PeeringSection, resolvePeering } from './peering.ts';
import { resolveChoice, type WrittenPolicies } from './policy.ts';
import { resolveTimers, Timers } from './timers.ts';

const FAMILY_NAMES = FAMILIES.map((family) => family.name);
export const MAX_LISTED = 64;
const pathCount = integerSyntax(1, 255);

const PathsToSend = keyword<'none' | 'all', PeerSettings['addPath']['send']>(['none', 'all'], {
  expected: pathCount.expected,
  json: { anyOf: [pathCount.json, flagSyntax.json] },
  parse: (text) => {
    const flag = flagSyntax.parse(text);
    return flag === undefined ? pathCount.parse(text) : flag ? 'all' : 'none';
  },
});

const AddPath = withShorthand(
  Schema.Struct({
    send: optional(
      PathsToSend,
      'Which paths to send: none beside the best, all, or the best so many. Default: none.',
    ),
    receive: optional(Flag, 'Whether the peer may send several paths for a prefix. Default: false.'),
  }),
  Flag,
  (on) => ({ send: on ? ('all' as const) : ('none' as const), receive: on }),
);

export const PeerSection = Schema.Struct({
  asn: optional(
    keyword(['internal', 'external'], asnSyntax),
    "The peer's AS number; external admits any but the router's own. Default: internal, the router's own.",
  ),
  description: optional(Text, 'A note, shown with the peer.'),
  families: optional(
    shortListOf(MAX_LISTED, keyword(FAMILY_NAMES)),
    'The address families to offer. Default: IPv4 and IPv6 unicast.',
  ),
  reflectorClient: optional(
    Flag,
    'Whether the peer is a client of this reflector (RFC 4456). Default: false.',
  ),
  addPath: optional(
    AddPath,
    'ADD-PATH (RFC 7911); true sends all paths and receives several. Default: false.',
  ),
  multihop: optional(integer(1, 255), 'The IP time-to-live toward an external peer that is not adjacent.'),
  import: optional(
    shortListOf(MAX_LISTED, Text),
    'For routes from the peer: accept, reject or names of policies. Default: accept if internal, else reject.',
  ),
  export: optional(
    shortListOf(MAX_LISTED, Text),
    'For routes to the peer: accept, reject or names of policies. Default: accept if internal, else reject.',
  ),
  nextHop: optional(
    keyword(['auto', 'self', 'unchanged', 'third-party']),
    'The next hop to advertise. Default: auto, which is self toward external peers and otherwise unchanged.',
  ),
  nextHopAddress: optional(
    Schema.Struct({
      ipv4: optional(Ipv4Address, 'Our next hop for IPv4 routes.'),
      ipv6: optional(Ipv6Address, 'Our next hop for IPv6 routes.'),
    }),
    "Our own next hops. Default: the session's local address.",
  ),
  damping: optional(Damping, 'Route flap damping (RFC 2439), for external peers. Default: false.'),
  extendedMessages: optional(Flag, 'Offers messages of up to 65,535 bytes (RFC 8654). Default: true.'),
  extendedNextHop: optional(Flag, 'Offers IPv6 next hops for IPv4 routes (RFC 8950). Default: true.'),
  timers: optional(Timers, 'Session timers. Default: those of bgp.timers.'),
  gracefulRestart: optional(GracefulRestart, 'Graceful restart (RFC 4724). Default: true.'),
  password: optional(SecretReference, 'The key for TCP MD5 signatures (RFC 2385), of up to 80 bytes.'),
  ttlSecurity: optional(
    Flag,
    'Drops packets from further away than multihop, or one hop (RFC 5082). Default: false.',
  ),
  prefixLimit: optional(PrefixLimitSection, 'Closes the session of a peer that sends too many routes.'),
  ...PeeringSection.fields,
});

export type WrittenPeer = typeof PeerSection.Type;

/** The rest of the configuration, as far as a peer's settings depend on it. */
export interface Surroundings {
  readonly router: RouterConfig;
  readonly policies: WrittenPolicies;
}

/** Mappings are inherited key by key; lists and scalars are replaced whole. */
export function inherit(parent: WrittenPeer, child: WrittenPeer): WrittenPeer {
  return {
    ...parent,
    ...child,
    addPath: { ...parent.addPath, ...child.addPath },
    nextHopAddress: { ...parent.nextHopAddress, ...child.nextHopAddress },
    damping: { ...parent.damping, ...child.damping },
    timers: { ...parent.timers, ...child.timers },
    gracefulRestart: { ...parent.gracefulRestart, ...child.gracefulRestart },
    prefixLimit: { ...parent.prefixLimit, ...child.prefixLimit },
  };
}

export function resolvePeer(
  written: WrittenPeer,
  { router: { asn: routerAsn, confederation }, policies }: Surroundings,
  path: Path,
  reading: Reading,
): PeerSettings {
  const asn = written.asn === undefined || written.asn === 'internal' ? routerAsn : written.asn;
  // RFC 8212: nothing crosses an AS boundary until the operator says so.
  const policy = asn === routerAsn ? 'accept' : 'reject';
  if (written.reflectorClient && asn !== routerAsn) {
    reading.report(
      [...path, 'reflectorClient'],
      `only a peer in the router's AS, ${routerAsn}, can be a reflector client, and "asn" is ${asn}. Change one of them.`,
    );
  }
  if (written.families?.length === 0) {
    reading.report(
      [...path, 'families'],
      'a session needs a family. Name one, or leave the key out for both.',
    );
  }
  const relation =
    asn === routerAsn
      ? 'internal'
      : confederation?.members.some((member) => member === asn)
        ? 'member'
        : 'external';
  const report = (key: string, message: string): void => reading.report([...path, key], message);
  if (relation === 'external' && asn === confederation?.id)
    report('asn', `${asn} is the confederation's own id. Give the peer's member AS.`);
  return {
    asn,
    confederation,
    ...resolvePeering(written, relation, report),
    description: written.description ?? null,
    families: [...new Set(written.families ?? FAMILY_NAMES)],
    reflectorClient: written.reflectorClient ?? false,
    addPath: { send: 'none', receive: false, ...written.addPath },
    multihop: written.multihop ?? null,
    import: resolveChoice(written.import ?? [policy], policies, (message) => report('import', message)),
    export: resolveChoice(written.export ?? [policy], policies, (message) => report('export', message)),
    nextHop: written.nextHop ?? 'auto',
    nextHopAddress: { ipv4: null, ipv6: null, ...written.nextHopAddress },
    damping: resolveDamping(written.damping, asn === routerAsn, (message) =>
      reading.report([...path, 'damping'], message),
    ),
    extendedMessages: written.extendedMessages ?? true,
    extendedNextHop: written.extendedNextHop ?? true,
    timers: resolveTimers(written.timers ?? {}, (key, message) =>
      reading.report([...path, 'timers', key], message),
    ),
    gracefulRestart: { ...DEFAULT_GRACEFUL_RESTART, ...written.gracefulRestart },
    password: resolveSecret(written.password, reading),
    ttlSecurity: written.ttlSecurity ?? false,
    prefixLimit: resolvePrefixLimit(written.prefixLimit, written.families ?? FAMILY_NAMES, path, reading),
  };
}
