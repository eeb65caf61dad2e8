/**
 * The best route under limits (RFC 1479 §6.1). The RFC keeps one route to each virtual gateway, and so misses some
 * that a limit allows. This keeps every one that no other beats, and is exact. The most promising goes on first.
 *
 * A route may not pass a domain twice, which is costly to track. So only the domains in `once` are tracked; if the
 * result repeats another, that joins them and the search is made again.
 */
import type { Quality } from '../../config/idpr-model.ts';
import type { RouteWish } from '../rsqp/codec.ts';
import { type Bounds, boundsOf, type Measure, valueOf } from './bounds.ts';
import { type Hop, MAX_HOPS, optimized } from './codec.ts';
import { type Crossing, type Exit, type Graph, leadsTo, seenFromBeyond } from './graph.ts';
import { Heap } from '../../net/heap.ts';
import { denialOf, NO_TRANSIT, type Passage, passageOf, type Qualities, Terms } from './transit.ts';

/** Each is a bit of an integer. */
const MAX_TRACKED = 30;
/** So that the budget bounds memory as well as time. */
const STEPS_PER_LABEL = 8;
const ADDITIVE = ['delay', 'delayVariation', 'cost'] as const;

export interface Problem {
  readonly graph: Graph;
  readonly wish: RouteWish;
  /** The domain in which the route starts, and its ways out. */
  readonly origin: number;
  readonly exits: readonly Exit[];
  readonly seconds: number;
}

/** How many more steps may be tried, by all the searches for one request. */
export interface Budget {
  left: number;
}

export interface Found {
  readonly hops: readonly Hop[];
  readonly qualities: Qualities;
  readonly avoided: number;
}

/** A route so far. It has entered `domain`, and is through it by `crossing` unless it ends there. */
interface Label {
  readonly before: Label | undefined;
  readonly via: number;
  readonly domain: number;
  readonly component: number;
  readonly crossing: Crossing | undefined;
  readonly qualities: Qualities;
  readonly avoided: number;
  readonly length: number;
  /** Bits: the goals that it has met, and the domains of `once` that it has passed. */
  readonly met: number;
  readonly passed: number;
  /** The best that a whole route from here could be, in the first optimal service and in length. */
  readonly bestValue: number;
  readonly bestLength: number;
}

function foundOf(last: Label): Found {
  const hops: Hop[] = [];
  for (let label = last; label.before; label = label.before) {
    const { via, domain, component, crossing } = label;
    hops.unshift({ via, domain, component, policies: crossing ? [crossing.policy.id] : [] });
  }
  return { hops, qualities: last.qualities, avoided: last.avoided };
}

/** For the length, for the first optimal service, and for each sum that has a limit. */
type Guides = ReadonlyMap<Measure, Bounds>;

const limitedBy = ({ limits }: Terms): Quality[] => ADDITIVE.filter((quality) => limits[quality] < Infinity);

class Search {
  readonly #problem: Problem;
  readonly #budget: Budget;
  readonly #guides: Guides;
  readonly #component: number;
  readonly #terms: Terms;
  readonly #passage: Passage;
  readonly #order: readonly Quality[];
  readonly #limited: readonly Quality[];
  readonly #avoided: ReadonlySet<number>;
  readonly #excluded: ReadonlySet<number>;
  readonly #goals = new Map<number, number>();
  readonly #allGoals: number;
  readonly #once = new Map<number, number>();
  /** Null for a crossing whose policy denies the traffic. */
  #labels = new Map<Crossing, Label[] | null>();
  #heap = this.#newHeap();
  /** The best whole route so far. */
  #best: Label | undefined;

  constructor(
    problem: Problem,
    goals: readonly (readonly number[])[],
    guides: Guides,
    component: number,
    budget: Budget,
  ) {
    const { wish, origin, seconds } = (this.#problem = problem);
    [this.#budget, this.#guides, this.#component] = [budget, guides, component];
    this.#terms = new Terms(wish.services);
    this.#passage = passageOf(wish, seconds);
    this.#order = optimized(wish.services);
    this.#limited = limitedBy(this.#terms);
    this.#avoided = new Set(wish.preferences.avoid);
    this.#excluded = new Set([origin, ...wish.preferences.exclude]);
    for (const [n, goal] of goals.entries())
      for (const domain of goal) this.#goals.set(domain, (this.#goals.get(domain) ?? 0) | (1 << n));
    this.#allGoals = 2 ** goals.length - 1;
  }

  run(): Found | undefined {
    for (;;) {
      const found = this.#relaxed();
      const domains = found?.hops.map(({ domain }) => domain) ?? [];
      const repeated = domains.filter((domain, n) => domains.indexOf(domain) < n);
      if (repeated.length === 0) return found;
      for (const domain of new Set(repeated)) this.#once.set(domain, 1 << this.#once.size);
      if (this.#once.size > MAX_TRACKED) this.#budget.left = 0;
    }
  }

  #relaxed(): Found | undefined {
    const { origin, exits, wish } = this.#problem;
    const met = (this.#goals.get(origin) ?? 0) | (this.#goals.get(wish.proxy) ?? 0);
    const start = {
      via: 0,
      domain: origin,
      component: 0,
      qualities: NO_TRANSIT,
      avoided: 0,
      length: 0,
      met,
      passed: 0,
      bestValue: this.#order[0] ? valueOf(this.#order[0], NO_TRANSIT) : 0,
      bestLength: 0,
    };
    [this.#labels, this.#best] = [new Map(), undefined];
    this.#heap = this.#newHeap();
    let label: Label | undefined = { before: undefined, crossing: undefined, ...start };
    for (; label && this.#budget.left > 0; label = this.#heap.pop()) {
      if (this.#isBeaten(label)) break;
      for (const exit of label.crossing?.exits ?? exits) this.#leave(label, exit);
    }
    return this.#best && this.#budget.left > 0 ? foundOf(this.#best) : undefined;
  }

  #newHeap(): Heap<Label> {
    return new Heap((one, other) => this.#compare(one, other) || other.length - one.length);
  }

  /** Whether it can lead to nothing better than the best whole route. */
  #isBeaten(label: Label): boolean {
    return this.#best !== undefined && this.#compare(label, this.#best.before!) >= 0;
  }

  #leave(before: Label, exit: Exit): void {
    const { graph, wish } = this.#problem;
    const [domain, via] = [exit.gateway >> 8, exit.gateway & 0xff];
    this.#budget.left--;
    if (domain === wish.proxy) return this.#arrive(before, exit);
    const bit = this.#once.get(domain) ?? 0;
    if (domain === before.before?.domain || before.passed & bit || before.length + 1 >= MAX_HOPS) return;
    const crossings = graph.node(domain).crossings.get(seenFromBeyond(before.domain, exit.gateway));
    if (!crossings || this.#excluded.has(domain)) return;
    const met = before.met | (this.#goals.get(domain) ?? 0);
    const atBest = (measure: Measure, value: number): number =>
      this.#guides.get(measure)!.of(value, domain, this.#allGoals & ~met);
    const [first] = this.#order;
    const bestLength = atBest('length', before.length + 1);
    if (bestLength === Infinity) return;
    for (const crossing of crossings) {
      if (--this.#budget.left <= 0) return;
      const rivals = this.#rivalsAt(crossing);
      if (!rivals || !leadsTo(exit, crossing)) continue;
      const qualities = this.#terms.extended(before.qualities, crossing.policy);
      if (this.#limited.some((sum) => atBest(sum, qualities[sum]) > this.#terms.limits[sum])) continue;
      const label = {
        before,
        via,
        domain,
        component: crossing.component,
        crossing,
        qualities,
        avoided: before.avoided + Number(this.#avoided.has(domain)),
        length: before.length + 1,
        met,
        passed: before.passed | bit,
        bestValue: first ? atBest(first, valueOf(first, qualities)) : 0,
        bestLength,
      };
      if (this.#terms.broken(label.qualities) || this.#isBeaten(label) || this.#isNeedless(label, rivals))
        continue;
      this.#budget.left -= STEPS_PER_LABEL;
      rivals.push(label);
      this.#heap.push(label);
    }
  }

  #arrive(before: Label, exit: Exit): void {
    if (before.met !== this.#allGoals || this.#isBeaten(before)) return;
    const arrivals = this.#problem.graph.arrivals(before.domain, exit);
    const component = arrivals.find((one) => this.#component === 0 || one === this.#component);
    if (component === undefined) return;
    this.#best = {
      ...before,
      before,
      via: exit.gateway & 0xff,
      domain: exit.gateway >> 8,
      component,
      crossing: undefined,
    };
  }

  #rivalsAt(crossing: Crossing): Label[] | null {
    let rivals = this.#labels.get(crossing);
    if (rivals === undefined)
      this.#labels.set(crossing, (rivals = denialOf(crossing.policy, this.#passage) ? null : []));
    return rivals;
  }

  /** No route turns straight back. So one that came another way stands in for this one only with a second. */
  #isNeedless(label: Label, rivals: readonly Label[]): boolean {
    let cameFrom = 0;
    this.#budget.left -= rivals.length >> 2;
    for (const rival of rivals) {
      if (!this.#dominates(rival, label)) continue;
      const from = rival.before!.domain;
      if (from === label.before!.domain || (cameFrom !== 0 && cameFrom !== from)) return true;
      cameFrom = from;
    }
    return false;
  }

  /** Whether `one` is at least as good however the two go on. A lead in bandwidth may be lost; one in a sum is not. */
  #dominates(one: Label, other: Label): boolean {
    if (other.met & ~one.met || one.passed & ~other.passed) return false;
    for (const quality of this.#limited) if (one.qualities[quality] > other.qualities[quality]) return false;
    if (one.avoided !== other.avoided) return one.avoided < other.avoided;
    for (const quality of this.#order) {
      const [ours, theirs] = [one.qualities[quality], other.qualities[quality]];
      const usable = quality === this.#order[0] ? -other.bestValue : theirs;
      if (quality === 'bandwidth' ? ours < usable : ours > theirs) return false;
      if (quality !== 'bandwidth' && ours < theirs) return true;
    }
    return one.length <= other.length;
  }

  #compare(one: Label, other: Label): number {
    if (one.avoided !== other.avoided) return one.avoided - other.avoided;
    if (one.bestValue !== other.bestValue) return one.bestValue - other.bestValue;
    for (let n = 1; n < this.#order.length; n++) {
      const [ours, theirs] = [
        valueOf(this.#order[n]!, one.qualities),
        valueOf(this.#order[n]!, other.qualities),
      ];
      if (ours !== theirs) return ours - theirs;
    }
    return one.bestLength - other.bestLength;
  }
}

/**
 * The order of merit: the fewest avoided domains; one that is favoured; the optimal services; the fewest domains.
 * `component` is that of the last domain, or 0 for any.
 */
export function bestRoute(problem: Problem, component: number, budget: Budget): Found | undefined {
  const { graph, wish, origin, seconds } = problem;
  const { require, favor, exclude } = wish.preferences;
  if (require.length >= MAX_TRACKED || exclude.includes(origin) || exclude.includes(wish.proxy))
    return undefined;
  const request = {
    outline: graph.outline,
    wish,
    passage: passageOf(wish, seconds),
    terms: new Terms(wish.services),
  };
  const measures = new Set<Measure>([
    'length',
    ...optimized(wish.services).slice(0, 1),
    ...limitedBy(request.terms),
  ]);
  const guides: Guides = boundsOf(request, [...measures]);
  const goals: (readonly number[])[] = [];
  const search = (more: readonly (readonly number[])[]): Found | undefined => {
    goals.push(...more);
    budget.left -= graph.domains.size * guides.size * (more.length + 1);
    for (const goal of more) for (const guide of guides.values()) guide.addGoal(goal);
    return new Search(problem, goals, guides, component, budget).run();
  };
  const plain = search(require.map((domain) => [domain]));
  if (!plain || favor.length === 0 || plain.hops.some(({ domain }) => favor.includes(domain))) return plain;
  const favored = search([favor]);
  return favored && favored.avoided === plain.avoided ? favored : plain;
}
