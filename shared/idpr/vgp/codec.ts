/** The Virtual Gateway Protocol's messages (RFC 1479 §3.5). */
import type { VirtualGatewayId } from '../../config/idpr-model.ts';
import { ENTITY_ID, type EntityId } from '../cmtp/codec.ts';
import { BIT, items, type Layout, list, record, U16, U24, U8, UNUSED } from '../layout.ts';

export const VGP = { upDown: 0, pgConnect: 1, pgPolicy: 2, vgConnect: 3, vgPolicy: 4 } as const;

/** A negative acknowledgement, followed by the virtual gateway. */
export const UNKNOWN_VIRTUAL_GATEWAY = 3;

export interface UpDown {
  readonly component: number;
  readonly destination: EntityId;
  readonly period: number;
  readonly up: boolean;
}

export const UP_DOWN = record<UpDown>(
  ['component', U16],
  ['destination', ENTITY_ID],
  ['period', U8],
  ['up', BIT],
);

/** How the other four begin. */
export interface Subject {
  readonly gateway: VirtualGatewayId;
  readonly request: boolean;
}

const SUBJECT = [
  ['gateway', U24],
  ['request', BIT],
] as const;

export interface PgConnect extends Subject {
  readonly reachable: readonly { readonly entity: number; readonly component: number }[];
  readonly unreachable: readonly number[];
}

export const PG_CONNECT = record<PgConnect>(
  ...SUBJECT,
  ['reachable', 'count', U16],
  ['unreachable', 'count', U16],
  ['reachable', items(record(['entity', U16], ['component', U16]))],
  ['unreachable', items(U16)],
);

export interface VgConnect extends Subject {
  readonly peers: readonly { readonly entity: number; readonly components: readonly number[] }[];
}

export const VG_CONNECT = record<VgConnect>(...SUBJECT, [
  'peers',
  list(record(['entity', U16], ['components', list(U16)])),
]);

/** A virtual gateway, and the components of the adjacent domain behind it. */
export interface Reach {
  readonly gateway: VirtualGatewayId;
  readonly components: readonly number[];
}

const REACHES: Layout<readonly Reach[]> = list(record(['gateway', U24], UNUSED, ['components', list(U16)]));

export interface PgPolicy extends Subject {
  readonly policies: readonly { readonly id: number; readonly reaches: readonly Reach[] }[];
}

export const PG_POLICY = record<PgPolicy>(...SUBJECT, [
  'policies',
  list(record(['id', U16], ['reaches', REACHES])),
]);

export interface VgPolicy extends Subject {
  readonly policies: readonly { readonly id: number; readonly groups: readonly (readonly Reach[])[] }[];
}

export const VG_POLICY = record<VgPolicy>(...SUBJECT, [
  'policies',
  list(record(['id', U16], ['groups', list(REACHES)])),
]);

export interface Reports {
  [VGP.pgConnect]: PgConnect;
  [VGP.pgPolicy]: PgPolicy;
  [VGP.vgConnect]: VgConnect;
  [VGP.vgPolicy]: VgPolicy;
}

export const REPORTS: { readonly [Type in keyof Reports]: Layout<Reports[Type]> } = {
  [VGP.pgConnect]: PG_CONNECT,
  [VGP.pgPolicy]: PG_POLICY,
  [VGP.vgConnect]: VG_CONNECT,
  [VGP.vgPolicy]: VG_POLICY,
};
