/** Whether a transit policy serves some traffic (RFC 1479 §1.4.2), and what it offers. */
import {
  ACCESS,
  PARTY,
  type Party,
  type Quality,
  TIME,
  type TimeSpecification,
  type TransitPolicy,
  type VirtualGatewayId,
} from '../../config/idpr-model.ts';
import type { POLICY_REASONS } from '../pcp/codec.ts';
import type { Flow } from '../rsqp/codec.ts';
import { requested, type Service } from './codec.ts';

/** What is not advertised counts as the worst that could be. */
export const UNKNOWN_DELAY = 0xffff;

export type Denial = (typeof POLICY_REASONS)[number];

/** Only the originator's host set is known, so the other end's is 0. */
export interface Passage {
  readonly source: number;
  readonly sourceHosts: number;
  readonly destination: number;
  readonly destinationHosts: number;
  readonly userClass: number;
  readonly seconds: number;
}

export function passageOf(
  { source, hostSet, destination, userClass }: Flow,
  seconds: number,
  backward = false,
): Passage {
  return backward
    ? {
        source: destination,
        sourceHosts: 0,
        destination: source,
        destinationHosts: hostSet,
        userClass,
        seconds,
      }
    : { source, sourceHosts: hostSet, destination, destinationHosts: 0, userClass, seconds };
}

/** Nothing defines sets of domains. So one that is admitted holds no domain, and one that is left out holds all. */
function includes(group: readonly Party[], side: number, domain: number, hostSet: number): boolean {
  let [named, listed] = [false, false];
  for (const party of group) {
    if (!(party.flags & side)) continue;
    const admits = (party.flags & (PARTY.all | PARTY.applies)) !== 0;
    const inDomain =
      party.flags & PARTY.all || (party.flags & PARTY.single ? party.domain === domain : !admits);
    const fits = Boolean(inDomain) && (party.hostSets.length === 0 || party.hostSets.includes(hostSet));
    if (fits && !admits) return false;
    named ||= fits;
    listed ||= admits;
  }
  return named || (!listed && group.some(({ flags }) => flags & side));
}

function carries(parties: readonly (readonly Party[])[], passage: Passage): boolean {
  return parties.some(
    (group) =>
      includes(group, PARTY.source, passage.source, passage.sourceHosts) &&
      includes(group, PARTY.destination, passage.destination, passage.destinationHosts),
  );
}

function holdsAt({ flags, duration, start, period, active }: TimeSpecification, seconds: number): boolean {
  const minute = (seconds - start) / 60;
  const inside =
    minute >= 0 && (duration === 0 || minute < duration) && (period === 0 || minute % period < active);
  return inside === ((flags & TIME.applies) !== 0);
}

function appliesAt(times: readonly TimeSpecification[], seconds: number): boolean {
  return times.reduce((before, time, n) => {
    const holds = holdsAt(time, seconds);
    return n === 0 ? holds : time.flags & TIME.or ? before || holds : before && holds;
  }, true);
}

/** Apart from its virtual gateways. */
export function denialOf(
  { parties, userClasses, times }: TransitPolicy,
  passage: Passage,
): Denial | undefined {
  if (parties && !carries(parties, passage)) return 'source-destination';
  if (userClasses && !userClasses.includes(passage.userClass)) return 'user-class';
  return times && !appliesAt(times, passage.seconds) ? 'time-of-day' : undefined;
}

export function denialBetween(
  policy: TransitPolicy,
  entry: VirtualGatewayId,
  exit: VirtualGatewayId,
  passage: Passage,
): Denial | undefined {
  const joins = policy.groups.some(
    (group) =>
      group.some(({ gateway, flags }) => gateway === entry && flags & ACCESS.entry) &&
      group.some(({ gateway, flags }) => gateway === exit && flags & ACCESS.exit),
  );
  return joins ? denialOf(policy, passage) : 'gateway-access';
}

/** The cost is in thousandths of a cent. */
export type Qualities = Readonly<Record<Quality, number>>;

export const NO_TRANSIT: Qualities = { delay: 0, delayVariation: 0, bandwidth: Infinity, cost: 0 };

/** What a route's qualities are worked out from, and held to. */
export class Terms {
  readonly limits: Qualities;
  readonly #seconds: number;
  readonly #messages: number;
  readonly #bytes: number;

  constructor(services: readonly Service[]) {
    this.limits = {
      delay: requested(services, 'delay') ?? Infinity,
      delayVariation: requested(services, 'delayVariation') ?? Infinity,
      bandwidth: requested(services, 'bandwidth') ?? 0,
      cost: 1000 * (requested(services, 'cost') ?? Infinity),
    };
    this.#seconds = 60 * (requested(services, 'minutes') ?? 0);
    this.#messages = requested(services, 'messages') ?? 0;
    this.#bytes = requested(services, 'bytes') ?? 0;
  }

  /** Of a route that goes on through a domain by that policy. */
  extended(before: Qualities, policy: TransitPolicy): Qualities {
    const { chargePerByte = 0, chargePerMessage = 0, chargePerSecond = 0 } = policy;
    return {
      delay: before.delay + (policy.delay ?? UNKNOWN_DELAY),
      delayVariation: before.delayVariation + (policy.delayVariation ?? UNKNOWN_DELAY),
      bandwidth: Math.min(before.bandwidth, policy.bandwidth ?? 0),
      cost:
        before.cost +
        chargePerByte * this.#bytes +
        chargePerMessage * this.#messages +
        chargePerSecond * this.#seconds,
    };
  }

  /** The first limit that it breaks. */
  broken({ delay, delayVariation, bandwidth, cost }: Qualities): Quality | undefined {
    if (delay > this.limits.delay) return 'delay';
    if (delayVariation > this.limits.delayVariation) return 'delayVariation';
    if (bandwidth < this.limits.bandwidth) return 'bandwidth';
    return cost > this.limits.cost ? 'cost' : undefined;
  }
}
