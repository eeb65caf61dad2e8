/** The Route Server Query Protocol's messages (RFC 1479 §5.5). */
import type { Preferences } from '../../config/idpr-model.ts';
import { ENTITY_ID, type EntityId } from '../cmtp/codec.ts';
import { checked, items, type Layout, list, mapped, record, U16, U8, UNUSED } from '../layout.ts';
import { HOP, type Hop, REQUESTED_SERVICE, type Service } from '../routes/codec.ts';

export const RSQP = { informationRequest: 0, routeRequest: 1, routeResponse: 2 } as const;

/** Negative acknowledgements: with a list of domains, of which none means all; and with the destination. */
export const UNFILLED = { information: 3, routes: 4 } as const;

/** A bit for each type of routing information message. */
export const WANTED: readonly number[] = [2, 1];
export const BOTH_WANTED = 3;

export interface Wish {
  /** 0 for all. */
  readonly domain: number;
  readonly flags: number;
}

const WANTED_FLAGS = checked(U8, (flags) => (flags & BOTH_WANTED) > 0, 'no type of message is asked for');
const WISHES = list(record<Wish>(['domain', U16], ['flags', WANTED_FLAGS], UNUSED));
const EVERY_DOMAIN = record<{ flags: number }>(['flags', WANTED_FLAGS], UNUSED);

const WISHES_OR_ALL: Layout<readonly Wish[]> = {
  read(reader) {
    const wishes = WISHES.read(reader);
    return wishes.length > 0 ? wishes : [{ domain: 0, ...EVERY_DOMAIN.read(reader) }];
  },
  write(out, wishes) {
    const all = wishes.length === 1 && wishes[0]!.domain === 0;
    WISHES.write(out, all ? [] : wishes);
    if (all) EVERY_DOMAIN.write(out, wishes[0]!);
  },
};

export interface InformationRequest {
  readonly server: EntityId;
  readonly wishes: readonly Wish[];
}

export const INFORMATION_REQUEST = record<InformationRequest>(
  ['server', ENTITY_ID],
  ['wishes', WISHES_OR_ALL],
);

export const GENERATION = { retrieve: 4, refresh: 2, configuration: 1 } as const;

/** The RFC has no flag for a domain that is required: ours is the next bit. */
const PREFERENCE = { require: 8, favor: 4, avoid: 2, exclude: 1 } as const;
const KINDS = Object.keys(PREFERENCE) as (keyof Preferences)[];
const ONE_PREFERENCE = checked(
  U8,
  (flags) => (flags & (flags - 1) & 0xf) === 0,
  'a domain has two preferences',
);

const PREFERENCES = mapped(
  list(record<Wish>(['domain', U16], ['flags', ONE_PREFERENCE], UNUSED)),
  (entries): Preferences => {
    const marked = (flag: number): number[] =>
      entries.flatMap(({ domain, flags }) => (flags & flag ? [domain] : []));
    const { require, favor, avoid, exclude } = PREFERENCE;
    return { require: marked(require), favor: marked(favor), avoid: marked(avoid), exclude: marked(exclude) };
  },
  (preferences) =>
    KINDS.flatMap((kind) => preferences[kind].map((domain) => ({ domain, flags: PREFERENCE[kind] }))),
);

/** Whose traffic a route or a path is for. */
export interface Flow {
  readonly source: number;
  readonly hostSet: number;
  readonly userClass: number;
  readonly destination: number;
  readonly services: readonly Service[];
}

/** As ROUTE REQUEST and SETUP both have it. The services themselves come later. */
export const FLOW_FIELDS = [
  ['source', U16],
  ['hostSet', U16],
  ['userClass', U8],
  UNUSED,
  ['services', 'count', U16],
  ['destination', U16],
] as const;

export interface RouteWish extends Flow {
  /** The domain in which the route ends. */
  readonly proxy: number;
  readonly preferences: Preferences;
}

export interface RouteRequest extends RouteWish {
  readonly server: EntityId;
  readonly count: number;
  readonly flags: number;
  readonly refresh: number;
}

export const ROUTE_REQUEST = record<RouteRequest>(
  ['server', ENTITY_ID],
  ...FLOW_FIELDS,
  ['proxy', U16],
  ['count', U8],
  ['flags', U8],
  ['refresh', U16],
  ['preferences', PREFERENCES],
  ['services', items(REQUESTED_SERVICE)],
);

export const USABLE = { forward: 2, backward: 1 } as const;

export interface Route {
  readonly flags: number;
  readonly hops: readonly Hop[];
}

const ROUTE_FLAGS = checked(
  U8,
  (flags) => (flags & (USABLE.forward | USABLE.backward)) > 0,
  'a route has no direction',
);

export const ROUTE_RESPONSE = list(
  record<Route>(['hops', 'count', U8], ['flags', ROUTE_FLAGS], ['hops', items(HOP)]),
);
