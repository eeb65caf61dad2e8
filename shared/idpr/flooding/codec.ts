/** Routing information messages (RFC 1479 §4.3). */
import {
  type Access,
  ACCESS,
  PARTY,
  type Party,
  type TimeSpecification,
  type TransitPolicy,
  type VirtualGatewayId,
} from '../../config/idpr-model.ts';
import * as wire from '../layout.ts';

const { ATTRIBUTE, checked, items, list, mapped, record, U16, U24, U32, U48, U8, UNUSED } = wire;

export const FLOODING = { configuration: 0, dynamic: 1 } as const;

const ACCESS_FLAGS = checked(U8, (flags) => (flags & ACCESS.both) > 0, 'a gateway is neither entry nor exit');
const PARTY_FLAGS = checked(
  U8,
  (flags) => (flags & (PARTY.source | PARTY.destination)) > 0,
  'a domain is neither source nor destination',
);

type Attributes = Required<Omit<TransitPolicy, 'id'>>;

/** Their types count from 1, in the order in which the RFC lists them without numbers. */
const ATTRIBUTES: { readonly [Name in keyof Attributes]: wire.Layout<Attributes[Name]> } = {
  groups: list(list(record<Access>(['gateway', U24], ['flags', ACCESS_FLAGS]))),
  parties: list(list(record<Party>(['domain', U16], ['flags', PARTY_FLAGS], ['hostSets', list(U16, U8)]))),
  times: list(
    record<TimeSpecification>(
      ['flags', U8],
      ['duration', U24],
      ['start', U32],
      ['period', U16],
      ['active', U16],
    ),
  ),
  userClasses: list(U8),
  delay: U16,
  delayVariation: U16,
  bandwidth: U48,
  bandwidthVariation: U48,
  mtu: U16,
  chargePerByte: U16,
  chargePerMessage: U16,
  chargePerSecond: U16,
};
const BY_TYPE = Object.entries<wire.Layout<unknown>>(ATTRIBUTES);

export interface FloodedPolicy extends TransitPolicy {
  /** The type of an attribute that was skipped. */
  readonly unrecognized?: number;
}

interface PolicyFields {
  readonly id: number;
  readonly attributes: readonly wire.Attribute[];
}

function policyOf({ id, attributes }: PolicyFields): FloodedPolicy {
  const known = attributes.map(({ type, value }) => {
    const [name, layout] = BY_TYPE[type - 1] ?? ['unrecognized'];
    return [name, layout ? wire.decode(layout, value) : type];
  });
  const policy: Partial<FloodedPolicy> = Object.fromEntries(known);
  if (!policy.groups) throw new wire.MalformedMessage(`transit policy ${id} names no virtual gateways`);
  return { ...policy, id, groups: policy.groups };
}

function fieldsOf(policy: FloodedPolicy): PolicyFields {
  const attributes = BY_TYPE.flatMap(([name, layout], n) => {
    const value = policy[name as keyof Attributes];
    return value === undefined ? [] : [{ type: n + 1, value: wire.encode(layout, value) }];
  });
  return { id: policy.id, attributes };
}

export interface Sequenced {
  readonly component: number;
  readonly sequence: number;
}

/** How both messages begin. */
export const SEQUENCED_BYTES = 4;
const SEQUENCED = [
  ['component', U16],
  ['sequence', U16],
] as const;

export interface Configuration extends Sequenced {
  readonly routeServers: readonly number[];
  readonly policies: readonly FloodedPolicy[];
}

export const CONFIGURATION = record<Configuration>(
  ...SEQUENCED,
  ['policies', 'count', U16],
  ['routeServers', list(U16)],
  [
    'policies',
    items(mapped(record<PolicyFields>(['id', U16], ['attributes', list(ATTRIBUTE)]), policyOf, fieldsOf)),
  ],
);

export interface Member extends Access {
  /** Of the adjacent domain. */
  readonly components: readonly number[];
}

export interface PolicySet {
  readonly policies: readonly number[];
  readonly groups: readonly (readonly Member[])[];
}

export interface Dynamic extends Sequenced {
  readonly unavailable: readonly VirtualGatewayId[];
  readonly sets: readonly PolicySet[];
}

const UNAVAILABLE = mapped(
  record<{ gateway: number }>(['gateway', U24], UNUSED),
  ({ gateway }) => gateway,
  (gateway) => ({ gateway }),
);

const POLICY_SET = record<PolicySet>(
  ['policies', 'count', U16],
  ['groups', 'count', U16],
  ['policies', items(U16)],
  [
    'groups',
    items(list(record<Member>(['gateway', U24], ['flags', ACCESS_FLAGS], ['components', list(U16)]))),
  ],
);

export const DYNAMIC = record<Dynamic>(
  ...SEQUENCED,
  ['unavailable', 'count', U16],
  ['sets', 'count', U16],
  ['unavailable', items(UNAVAILABLE)],
  ['sets', items(POLICY_SET)],
);
