/** The Path Control Protocol's messages (RFC 1479 §7.6). */
import type { VirtualGatewayId } from '../../config/idpr-model.ts';
import { ENTITY_ID, type EntityId } from '../cmtp/codec.ts';
import * as wire from '../layout.ts';
import { HOP, type Hop, MAX_HOPS, REQUESTED_SERVICE } from '../routes/codec.ts';
import { type Flow, FLOW_FIELDS } from '../rsqp/codec.ts';

const { MalformedMessage, mapped, record, REST, U16, U24, U32, U8 } = wire;

export const PCP = { setup: 0, accept: 1, refuse: 2, teardown: 3, error: 4, repair: 5 } as const;

/** A negative acknowledgement, followed by the path identifier. */
export const UNKNOWN_PATH = 3;

export const DIRECTION = { forward: 1, backward: 2, both: 3 } as const;
export const LOCAL_IDS = 2 ** 30;

export interface PathId {
  readonly originator: EntityId;
  readonly directions: number;
  readonly local: number;
}

export const PATH_ID = mapped(
  record<{ originator: EntityId; word: number }>(['originator', ENTITY_ID], ['word', U32]),
  ({ originator, word }): PathId => ({ originator, directions: word >>> 30, local: word % LOCAL_IDS }),
  ({ originator, directions, local }) => ({ originator, word: directions * LOCAL_IDS + local }),
);

/** The same for both directions. */
export function pathName({ originator, local }: PathId): string {
  return `${originator.domain}.${originator.entity}.${local}`;
}

export interface Setup extends Flow {
  readonly id: PathId;
  /** 0 for whichever gateway the last domain is entered by. */
  readonly target: number;
  readonly hops: readonly Hop[];
  readonly expedited: Uint8Array | null;
}

type SetupStart = Omit<Setup, 'hops' | 'expedited'> & { readonly pointer: number };

const EXPEDITED = 0x8000;
const SETUP_START = record<SetupStart>(
  ['id', PATH_ID],
  ...FLOW_FIELDS,
  ['target', U16],
  ['pointer', U16],
  ['services', wire.items(REQUESTED_SERVICE)],
);

/** The RFC does not say where expedited data begins. Here it follows an AD LEN of 0. */
export const SETUP: wire.Layout<Setup> = {
  read(reader) {
    const length = reader.left;
    const { pointer, ...start } = SETUP_START.read(reader);
    reader.bytes((pointer & ~EXPEDITED) - (length - reader.left));
    const rest = reader.bytes(reader.left);
    const route = new wire.Reader(rest);
    const hops: Hop[] = [];
    while (route.left > 0 && !(pointer & EXPEDITED && rest.at(-route.left) === 0)) hops.push(HOP.read(route));
    const domains = new Set([start.id.originator.domain, ...hops.map(({ domain }) => domain)]);
    if (hops.length === 0 || hops.length > MAX_HOPS || domains.size <= hops.length)
      throw new MalformedMessage('a route is empty, is too long, or names a domain twice');
    if (pointer & EXPEDITED) U8.read(route);
    return { ...start, hops, expedited: pointer & EXPEDITED ? REST.read(route) : null };
  },
  write(out, setup) {
    const { length } = wire.encode(SETUP_START, { ...setup, pointer: 0 });
    SETUP_START.write(out, { ...setup, pointer: length | (setup.expedited ? EXPEDITED : 0) });
    for (const hop of setup.hops) HOP.write(out, hop);
    if (setup.expedited) REST.write(out, Uint8Array.of(0, ...setup.expedited));
  },
};

interface Details {
  readonly gateway: VirtualGatewayId;
  readonly policy: number;
  readonly domain: number;
  readonly component: number;
}

/** In a reason the number of a virtual gateway comes before the adjacent domain. */
const DETAILS: Readonly<Record<keyof Details, wire.Layout<number>>> = {
  gateway: mapped(
    U24,
    (field) => ((field & 0xffff) << 8) | (field >> 16),
    (gateway) => ((gateway & 0xff) << 16) | (gateway >> 8),
  ),
  policy: U16,
  domain: U16,
  component: U16,
};

/** Each with what follows its type. */
const REASONS = {
  'gateway-access': ['policy'],
  'source-destination': ['policy'],
  'user-class': ['policy'],
  'time-of-day': ['policy'],
  'gateway-down': ['gateway'],
  'gateway-unreachable': ['gateway', 'policy'],
  'component-unreachable': ['domain', 'component'],
  'no-resources': [],
  'target-unreachable': [],
  'no-such-path': [],
  'lifetime-over': [],
  preempted: [],
  'cannot-repair': [],
  'path-active': [],
  'domain-absent': [],
  'unknown-policy': ['policy'],
  'unknown-gateway': ['gateway'],
  'unknown-path': [],
  /** A type that the RFC does not have. */
  other: [],
} as const satisfies Record<string, readonly (keyof Details)[]>;

export type ReasonName = keyof typeof REASONS;

export interface Reason extends Partial<Details> {
  readonly name: ReasonName;
}

const UNREACHABLE = ['gateway-down', 'gateway-unreachable', 'component-unreachable'] as const;
export const POLICY_REASONS = ['gateway-access', 'source-destination', 'user-class', 'time-of-day'] as const;

/** By message. Their types count from 1. */
export const REASONS_OF: Readonly<Record<number, readonly ReasonName[]>> = {
  [PCP.accept]: [],
  [PCP.refuse]: [...POLICY_REASONS, ...UNREACHABLE, 'no-resources', 'target-unreachable', 'no-such-path'],
  [PCP.teardown]: [...UNREACHABLE, 'lifetime-over', 'preempted', 'cannot-repair'],
  [PCP.error]: ['path-active', 'domain-absent', 'unknown-policy', 'unknown-gateway', 'unknown-path'],
};

/** ACCEPT, REFUSE, TEARDOWN or ERROR. */
export interface Notice {
  readonly id: PathId;
  /** An ACCEPT may have none. */
  readonly reason: Reason | null;
  /** In an ERROR, the type of the message that caused it. */
  readonly cause: number;
}

export function noticeLayout(type: number): wire.Layout<Notice> {
  const names = REASONS_OF[type]!;
  return {
    read(reader) {
      const [id, cause] = [PATH_ID.read(reader), type === PCP.error ? U8.read(reader) : 0];
      if (type === PCP.accept && reader.left === 0) return { id, cause, reason: null };
      const name = names[U8.read(reader) - 1] ?? 'other';
      const details = REASONS[name].map((key) => [key, DETAILS[key].read(reader)]);
      if (name === 'other') reader.bytes(reader.left);
      return { id, cause, reason: { name, ...Object.fromEntries(details) } };
    },
    write(out, { id, cause, reason }) {
      PATH_ID.write(out, id);
      if (type === PCP.error) U8.write(out, cause);
      if (!reason) return;
      U8.write(out, names.indexOf(reason.name) + 1);
      for (const key of REASONS[reason.name]) DETAILS[key].write(out, reason[key] ?? 0);
    },
  };
}
