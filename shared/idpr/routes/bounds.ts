/**
 * The best that the rest of a route could be, from each domain. It is worked out backward over whole domains, whatever
 * their virtual gateways, so it is never too gloomy. That steers the search without making it less exact.
 */
import type { Quality } from '../../config/idpr-model.ts';
import type { RouteWish } from '../rsqp/codec.ts';
import { DomainQueue } from './domain-queue.ts';
import { leadingTo, type Outline } from './outline.ts';
import { denialOf, NO_TRANSIT, type Passage, type Qualities, type Terms } from './transit.ts';

/** One of the qualities, or the number of domains. Less is better, so bandwidth is negative. */
export type Measure = Quality | 'length';

export function valueOf(measure: Quality, qualities: Qualities): number {
  if (measure === 'bandwidth') return -qualities.bandwidth;
  return measure === 'delay'
    ? qualities.delay
    : measure === 'cost'
      ? qualities.cost
      : qualities.delayVariation;
}

interface Request {
  readonly outline: Outline;
  readonly wish: RouteWish;
  readonly passage: Passage;
  readonly terms: Terms;
}

const blank = ({ size }: Outline): Float64Array => new Float64Array(size).fill(Infinity);

export function boundsOf(
  { outline, wish, passage, terms }: Request,
  measures: readonly Measure[],
): Map<Measure, Bounds> {
  const weights = measures.map(() => blank(outline));
  for (let n = 0; n < outline.policies.length; n++) {
    const [policy, domain] = [outline.policies[n]!, outline.owners[n]!];
    const qualities = terms.extended(NO_TRANSIT, policy);
    if (terms.broken(qualities) || denialOf(policy, passage)) continue;
    for (let m = 0; m < measures.length; m++) {
      const [measure, own] = [measures[m]!, weights[m]!];
      own[domain] = Math.min(own[domain]!, measure === 'length' ? 1 : valueOf(measure, qualities));
    }
  }
  for (const own of weights)
    for (const domain of [wish.proxy, ...wish.preferences.exclude]) own[domain] = Infinity;
  const last = leadingTo(outline, wish.proxy);
  return new Map(measures.map((measure, m) => [measure, new Bounds(outline, measure, weights[m]!, last)]));
}

export class Bounds {
  readonly #outline: Outline;
  readonly #measure: Measure;
  /** What it takes at least to cross each domain. Infinity if the traffic may not. */
  readonly #weights: Float64Array;
  /** From the exit of each domain to the destination: by any way, and by way of each goal. */
  readonly #direct: Float64Array;
  readonly #byGoal: Float64Array[] = [];

  /** `last` are the domains that lead to the destination. */
  constructor(outline: Outline, measure: Measure, weights: Float64Array, last: readonly number[]) {
    [this.#outline, this.#measure, this.#weights, this.#direct] = [outline, measure, weights, blank(outline)];
    for (const domain of last) this.#direct[domain] = measure === 'bandwidth' ? -Infinity : 0;
    this.#spread(last, this.#direct);
  }

  /** Domains of which a route must pass one. Goals are numbered as they are added. */
  addGoal(domains: readonly number[]): void {
    this.#byGoal.push(blank(this.#outline));
    this.#spread(domains, this.#byGoal.at(-1)!);
  }

  /** For a whole route that has come through `domain` with `value`. `unmet` has a bit for each goal that it lacks. */
  of(value: number, domain: number, unmet: number): number {
    let rest = this.#direct[domain]!;
    for (let n = 0; unmet >> n > 0; n++)
      if ((unmet >> n) & 1) rest = Math.max(rest, this.#byGoal[n]![domain]!);
    return this.#joined(value, rest);
  }

  #joined(one: number, other: number): number {
    return this.#measure === 'bandwidth' ? Math.max(one, other) : one + other;
  }

  /** Dijkstra's search. Only domains have weights, so the first bound that one is given is its best. */
  #spread(starts: readonly number[], bounds: Float64Array): void {
    const { offsets, items } = this.#outline.sources;
    const through = blank(this.#outline);
    const queue = new DomainQueue(through);
    const enter = (domain: number, rest: number): void => {
      if (through[domain] !== Infinity || this.#weights[domain] === Infinity || rest === Infinity) return;
      through[domain] = this.#joined(this.#weights[domain]!, rest);
      queue.push(domain);
    };
    for (const domain of starts) enter(domain, this.#direct[domain]!);
    for (let domain; (domain = queue.pop()) !== undefined;) {
      for (let at = offsets[domain]!; at < offsets[domain + 1]!; at++) {
        const source = items[at]!;
        if (bounds[source] !== Infinity) continue;
        bounds[source] = through[domain]!;
        enter(source, through[domain]!);
      }
    }
  }
}
