/** Routes and requested services, as both queries and SETUP carry them (RFC 1479 §5.5.2, §5.5.3, §7.6.1). */
import { QUALITIES, type Quality, type SourcePolicy } from '../../config/idpr-model.ts';
import {
  ATTRIBUTE,
  decode,
  encode,
  type Layout,
  list,
  mapped,
  record,
  sized,
  U16,
  U32,
  U48,
  U8,
  uint,
} from '../layout.ts';

/** One domain of a route, and how it is entered. */
export interface Hop {
  /** The number of the virtual gateway from the domain before. */
  readonly via: number;
  readonly domain: number;
  /** 0 for any. */
  readonly component: number;
  readonly policies: readonly number[];
}

export const MAX_HOPS = 255;

export const HOP = sized(
  record<Hop>(['via', U8], ['domain', U16], ['component', U16], ['policies', list(U16)]),
  U8,
);

/** A limit and its optimum have neighbouring types. The last is ours: data messages carry an HMAC-SHA-256. */
export const SERVICE = {
  delay: 1,
  delayVariation: 3,
  bandwidth: 5,
  cost: 7,
  minutes: 9,
  messages: 10,
  bytes: 11,
  billingAddress: 14,
  chargeNumber: 15,
  authenticate: 16,
} as const;

const EMPTY = uint(0);
const VALUES: Readonly<Record<number, Layout<number>>> = {
  ...Object.fromEntries(QUALITIES.map((quality) => [SERVICE[quality] + 1, EMPTY])),
  [SERVICE.delay]: U16,
  [SERVICE.delayVariation]: U16,
  [SERVICE.bandwidth]: U48,
  [SERVICE.cost]: U32,
  [SERVICE.minutes]: U16,
  [SERVICE.messages]: U16,
  [SERVICE.bytes]: U48,
  [SERVICE.authenticate]: EMPTY,
};

/** The value is 0 for a type that has none, and for one that is only passed on. */
export interface Service {
  readonly type: number;
  readonly value: number;
}

export const REQUESTED_SERVICE = mapped(
  ATTRIBUTE,
  ({ type, value }): Service => ({ type, value: VALUES[type] ? decode(VALUES[type], value) : 0 }),
  ({ type, value }) => ({ type, value: encode(VALUES[type] ?? EMPTY, value) }),
);

export function isRecognized({ type }: Service): boolean {
  return type in VALUES || type === SERVICE.billingAddress || type === SERVICE.chargeNumber;
}

export function requested(services: readonly Service[], name: keyof typeof SERVICE): number | undefined {
  return services.find(({ type }) => type === SERVICE[name])?.value;
}

/** The most important first. */
export function optimized(services: readonly Service[]): Quality[] {
  return [
    ...new Set(services.flatMap(({ type }) => QUALITIES.filter((quality) => SERVICE[quality] + 1 === type))),
  ];
}

export function servicesOf({
  limits,
  optimize,
  lifetime,
}: Pick<SourcePolicy, 'limits' | 'optimize' | 'lifetime'>): Service[] {
  const values = Object.entries({ ...limits, ...lifetime }) as [keyof typeof SERVICE, number][];
  return [
    ...values.map(([name, value]) => ({ type: SERVICE[name], value })),
    ...optimize.map((quality) => ({ type: SERVICE[quality] + 1, value: 0 })),
  ];
}
