/** IDPR's transit and source policies (RFC 1479 §1.4). */
import * as Schema from 'effect/Schema';
import {
  type Access,
  ACCESS,
  PARTY,
  type Party,
  QUALITIES,
  type SourcePolicy,
  type TransitPolicy,
  type VirtualGateway,
} from '../idpr-model.ts';
import { quoted } from '../read/problem.ts';
import { duration, Flag, integer, keyword, Text } from '../read/scalars.ts';
import { listOf, optional, required } from '../read/shapes.ts';
import { suggestion } from '../read/suggest.ts';
import type { Reading } from '../read/yaml.ts';
import * as values from './idpr-values.ts';
import { ANY, MATCH_KEYS } from './source-routing.ts';

const { Bandwidth, Charge, Domain, DomainHosts, Hours, MAX_UINT16, MAX_UINT48, Milliseconds } = values;
const MAX_REQUIRED = 8;
const MAX_PREFERENCES = 1000;

type Report = Reading['report'];

const AccessGroup = Schema.Struct({
  between: optional(listOf(Text), 'Virtual gateways that are both entries and exits.'),
  entry: optional(listOf(Text), 'Those that are entries only.'),
  exit: optional(listOf(Text), 'Those that are exits only.'),
});

const TrafficGroup = Schema.Struct({
  from: optional(listOf(DomainHosts), 'Source domains. Default: any.'),
  to: optional(listOf(DomainHosts), 'Destination domains. Default: any.'),
  notFrom: optional(listOf(DomainHosts), 'Sources that are left out.'),
  notTo: optional(listOf(DomainHosts), 'Destinations that are left out.'),
});

export const TransitPolicyKeys = Schema.Struct({
  id: required(integer(1, MAX_UINT16), 'The number that routes name it by.'),
  access: optional(listOf(AccessGroup), 'Groups of entries and exits. Default: between all.'),
  traffic: optional(listOf(TrafficGroup), 'Groups of sources and destinations. Default: any.'),
  userClasses: optional(listOf(integer(0, 255)), 'The user classes that it serves. Default: any.'),
  during: optional(listOf(Hours), 'When it applies. Default: always.'),
  notDuring: optional(listOf(Hours), 'When it does not.'),
  delay: optional(Milliseconds, 'The average delay across the domain.'),
  delayVariation: optional(Milliseconds, 'How much that varies.'),
  bandwidth: optional(Bandwidth, 'The average bandwidth that is available.'),
  bandwidthVariation: optional(Bandwidth, 'How much that varies.'),
  mtu: optional(integer(68, MAX_UINT16), 'The MTU across the domain.'),
  chargePerByte: optional(Charge, 'In cents.'),
  chargePerMessage: optional(Charge, 'In cents.'),
  chargePerSecond: optional(Charge, 'In cents.'),
});

export const SourcePolicyKeys = Schema.Struct({
  name: required(Text, 'What paths and commands call it.'),
  ...MATCH_KEYS,
  require: optional(listOf(Domain), 'Domains that the route must pass, all of them.'),
  favor: optional(listOf(Domain), 'Domains of which the route passes one if it can.'),
  avoid: optional(listOf(Domain), 'Domains of which the route passes as few as it can.'),
  exclude: optional(listOf(Domain), 'Domains that the route must not pass.'),
  userClass: optional(integer(0, 255), 'The user class of the traffic. Default: 0, none.'),
  limits: optional(
    Schema.Struct({
      delay: optional(Milliseconds, 'The most delay.'),
      delayVariation: optional(Milliseconds, 'The most variation in delay.'),
      bandwidth: optional(Bandwidth, 'The least bandwidth.'),
      cost: optional(integer(0, 0xffff_ffff), "The most cents that a path's lifetime may cost."),
    }),
    'What the route must offer.',
  ),
  optimize: optional(listOf(keyword(QUALITIES)), 'What to make best, the most important first.'),
  lifetime: optional(
    Schema.Struct({
      time: optional(duration(60, 60 * MAX_UINT16), 'Rounded up to minutes. Default: 1h.'),
      messages: optional(integer(1, MAX_UINT16), 'Default: no limit.'),
      bytes: optional(integer(1, MAX_UINT48), 'Default: no limit.'),
    }),
    'When a path is torn down.',
  ),
  bidirectional: optional(Flag, 'Whether the path also carries answers, where it may. Default: true.'),
  authenticate: optional(Flag, "Whether data carries an HMAC with this domain's key. Default: false."),
  otherwise: optional(keyword(['forward', 'reject']), 'When there is no path. Default: reject.'),
});

function accessOf(
  group: typeof AccessGroup.Type,
  known: readonly VirtualGateway[],
  report: Report,
): Access[] {
  const { between = [], entry = [], exit = [] } = group;
  const [entries, exits] = [new Set([...between, ...entry]), new Set([...between, ...exit])];
  const [names, named] = [known.map(({ name }) => name), new Set([...entries, ...exits])];
  for (const name of [...named].filter((text) => !names.includes(text)))
    report(['access'], `there is no virtual gateway ${quoted(name)}. ${suggestion(name, names)}`);
  if (entries.size === 0 || exits.size === 0 || named.size < 2)
    report(['access'], 'transit needs a virtual gateway to enter by, and another to leave by.');
  return known
    .filter(({ name }) => named.has(name))
    .map(({ name, id }) => ({
      gateway: id,
      flags: (entries.has(name) ? ACCESS.entry : 0) | (exits.has(name) ? ACCESS.exit : 0),
    }));
}

function partiesOf({ from, to, notFrom, notTo }: typeof TrafficGroup.Type): Party[] {
  const side = (
    flag: number,
    included?: readonly values.Hosts[],
    left: readonly values.Hosts[] = [],
  ): Party[] => [
    ...(included?.map((hosts) => ({ ...hosts, flags: flag | PARTY.single | PARTY.applies })) ?? [
      { domain: 0, flags: flag | PARTY.all, hostSets: [] },
    ]),
    ...left.map((hosts) => ({ ...hosts, flags: flag | PARTY.single })),
  ];
  return [...side(PARTY.source, from, notFrom), ...side(PARTY.destination, to, notTo)];
}

export function resolveTransitPolicy(
  written: typeof TransitPolicyKeys.Type,
  known: readonly VirtualGateway[],
  report: Report,
): TransitPolicy {
  const {
    access = [{ between: known.map(({ name }) => name) }],
    traffic,
    during,
    notDuring,
    ...rest
  } = written;
  const empty = Object.entries({ access, traffic, during }).filter(([, list]) => list?.length === 0);
  for (const [key] of empty)
    report([key], 'an empty list would admit nothing. Remove the key, or the policy.');
  const times = [
    ...(during ?? []).flat(),
    ...(notDuring ?? []).flat().map((time) => ({ ...time, flags: 0 })),
  ];
  return {
    ...rest,
    groups: access.map((group) => accessOf(group, known, report)),
    ...(traffic && { parties: traffic.map(partiesOf) }),
    ...(times.length > 0 && { times }),
  };
}

export function resolveSourcePolicy(written: typeof SourcePolicyKeys.Type, report: Report): SourcePolicy {
  const { time = 3600, ...volume } = written.lifetime ?? {};
  const policy: SourcePolicy = {
    ...ANY,
    require: [],
    favor: [],
    avoid: [],
    exclude: [],
    userClass: 0,
    limits: {},
    optimize: [],
    bidirectional: true,
    authenticate: false,
    otherwise: 'reject',
    ...written,
    lifetime: { minutes: Math.ceil(time / 60), ...volume },
  };
  const named = [policy.require, policy.favor, policy.avoid, policy.exclude].flat();
  const twice = named.slice(0, MAX_PREFERENCES).find((domain, n) => named.indexOf(domain) < n);
  if (twice)
    report([], `domain ${twice} is named twice. Keep it in one of require, favor, avoid and exclude.`);
  if (named.length > MAX_PREFERENCES) report([], `the limit is ${MAX_PREFERENCES} domains in a policy.`);
  if (policy.require.length > MAX_REQUIRED) report(['require'], `the limit is ${MAX_REQUIRED} domains.`);
  if (
    (policy.limits.cost !== undefined || policy.optimize.includes('cost')) &&
    !(volume.messages && volume.bytes)
  )
    report([], "a cost is that of a path's lifetime. Add lifetime.messages and lifetime.bytes.");
  return policy;
}
