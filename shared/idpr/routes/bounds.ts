/**
 * The best that the rest of a route could be, from each domain. It is worked out backward over whole domains, whatever
 * their virtual gateways, so it is never too gloomy. That steers the search without making it less exact.
 */
import type { Quality, TransitPolicy } from '../../config/idpr-model.ts';
import type { RouteWish } from '../rsqp/codec.ts';
import { Heap } from './heap.ts';
import { leadingTo, type Outline } from './outline.ts';
import { denialOf, NO_TRANSIT, type Passage, type Qualities, type Terms } from './transit.ts';

/** One of the qualities, or the number of domains. Less is better, so bandwidth is negative. */
type Measure = Quality | 'length';

export function valueOf(measure: Quality, qualities: Qualities): number {
  return measure === 'bandwidth' ? -qualities.bandwidth : qualities[measure];
}

interface Request {
  readonly outline: Outline;
  readonly wish: RouteWish;
  readonly passage: Passage;
  readonly terms: Terms;
}

export class Bounds {
  readonly #request: Request;
  readonly #measure: Measure;
  /** What it takes at least to cross each domain. Infinity if the traffic may not. */
  readonly #weights: Float64Array;
  /** From the exit of each domain to the destination: by any way, and by way of each goal. */
  readonly #direct: Float64Array;
  readonly #byGoal: Float64Array[] = [];

  constructor(request: Request, measure: Measure) {
    const { outline, wish } = (this.#request = request);
    this.#measure = measure;
    [this.#weights, this.#direct] = [this.#blank(), this.#blank()];
    outline.policies.forEach((policy, n) => {
      const domain = outline.owners[n]!;
      this.#weights[domain] = Math.min(this.#weights[domain]!, this.#weightOf(policy));
    });
    for (const domain of [wish.proxy, ...wish.preferences.exclude]) this.#weights[domain] = Infinity;
    const last = leadingTo(outline, wish.proxy);
    for (const domain of last) this.#direct[domain] = measure === 'bandwidth' ? -Infinity : 0;
    this.#spread(last, this.#direct);
  }

  /** Domains of which a route must pass one. Goals are numbered as they are added. */
  addGoal(domains: readonly number[]): void {
    this.#byGoal.push(this.#blank());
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

  #blank(): Float64Array {
    return new Float64Array(this.#request.outline.size).fill(Infinity);
  }

  #weightOf(policy: TransitPolicy): number {
    const { passage, terms } = this.#request;
    if (denialOf(policy, passage)) return Infinity;
    if (this.#measure === 'length') return 1;
    const qualities = terms.extended(NO_TRANSIT, policy);
    return terms.broken(qualities) ? Infinity : valueOf(this.#measure, qualities);
  }

  /** Dijkstra's search. Only domains have weights, so the first bound that one is given is its best. */
  #spread(starts: readonly number[], bounds: Float64Array): void {
    const { offsets, items } = this.#request.outline.sources;
    const through = this.#blank();
    const heap = new Heap<number>((one, other) => (through[one]! < through[other]! ? -1 : 1));
    const enter = (domain: number, rest: number): void => {
      if (through[domain] !== Infinity || this.#weights[domain] === Infinity || rest === Infinity) return;
      through[domain] = this.#joined(this.#weights[domain]!, rest);
      heap.push(domain);
    };
    for (const domain of starts) enter(domain, this.#direct[domain]!);
    for (let domain; (domain = heap.pop()) !== undefined;) {
      for (let at = offsets[domain]!; at < offsets[domain + 1]!; at++) {
        const source = items[at]!;
        if (bounds[source] !== Infinity) continue;
        bounds[source] = through[domain]!;
        enter(source, through[domain]!);
      }
    }
  }
}
