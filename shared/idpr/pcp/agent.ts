/** The path agent (RFC 1479 §7.1, §7.4.6): finds a route for a flow, sets a path up, and holds the flow's packets meanwhile. */
import { isDeepStrictEqual } from 'node:util';
import type { SourcePolicy } from '../../config/idpr-model.ts';
import type { Station } from '../cmtp/transport.ts';
import type { Parcel } from '../data/forwarder.ts';
import { FLOODING } from '../flooding/codec.ts';
import type { Step } from '../host.ts';
import { SERVICE } from '../routes/codec.ts';
import { type Route, type RouteWish, USABLE } from '../rsqp/codec.ts';
import { DIRECTION, LOCAL_IDS, POLICY_REASONS } from './codec.ts';
import type { PathControl } from './control.ts';
import type { Ending, Path } from './paths.ts';

/** setup_try and setup_ret. */
const ROUTE_TRIES = 3;
const SETUP_TRIES = 2;
/** How long a flow without a path waits before it tries again. */
const HOLD_DOWN_MS = 1000;
const MAX_ATTEMPTS = 1024;
const MAX_HELD = 64;
const MAX_HELD_BYTES = 8 << 20;
const STALE_CONFIGURATION: readonly string[] = [...POLICY_REASONS, 'unknown-policy', 'unknown-gateway'];

/** Whose message of which type the route server should fetch again first. */
export interface Refresh {
  readonly domain: number;
  readonly type: number;
}

/** `fresh` forbids cached routes. */
export type RouteSource = (
  wish: RouteWish,
  fresh: boolean,
  refresh: Refresh | undefined,
  done: (routes: readonly Route[]) => void,
) => void;

export interface Demand {
  readonly flow: string;
  readonly wish: RouteWish;
  /** An entity in the last domain, or 0. */
  readonly target: number;
  readonly policy: SourcePolicy | undefined;
  /** Gets each parcel once there is a path, or once there will be none. */
  release(parcel: Parcel): void;
}

interface Attempt {
  readonly demand: Demand;
  readonly held: Parcel[];
  readonly startMs: number;
  readonly steps: Step[];
  readonly tried: Set<string>;
  wish: RouteWish;
  identity: string | null;
}

const wordsOf = ({ hops }: Route): string => hops.map(({ domain }) => domain).join(' ');

function refreshAfter({ reason, domain }: Ending): Refresh | undefined {
  if (domain === null || reason.name === 'no-resources') return undefined;
  return {
    domain,
    type: STALE_CONFIGURATION.includes(reason.name) ? FLOODING.configuration : FLOODING.dynamic,
  };
}

/** A route that has failed is given again unless the wish changes. */
function shunning(wish: RouteWish, route: Route, culprit: number | null): RouteWish {
  const { require, favor, avoid, exclude } = wish.preferences;
  const transit = route.hops.slice(0, -1).map(({ domain }) => domain);
  const shunned = (transit.includes(culprit ?? 0) ? [culprit!] : transit).filter(
    (domain) => !require.includes(domain),
  );
  const preferences = {
    require,
    exclude,
    favor: favor.filter((domain) => !shunned.includes(domain)),
    avoid: [...new Set([...avoid, ...shunned])],
  };
  return { ...wish, preferences };
}

export class PathAgent {
  readonly #station: Station;
  readonly #control: PathControl;
  readonly #routes: RouteSource;
  readonly #attempts = new Map<string, Attempt>();
  readonly #heldDown = new Map<string, number>();
  /** Flows whose path was torn down, which should not get the same route from a cache. */
  readonly #broken = new Map<string, Refresh | undefined>();
  readonly #policies = new WeakMap<Path, SourcePolicy>();
  #heldBytes = 0;
  #local: number;

  constructor(station: Station, control: PathControl, routes: RouteSource) {
    [this.#station, this.#control, this.#routes] = [station, control, routes];
    this.#local = Math.floor(station.host.random() * LOCAL_IDS);
  }

  /** For a flow that has no path. */
  carry(demand: Demand, parcel: Parcel): void {
    const { host } = this.#station;
    const { flow, wish } = demand;
    if (this.#heldDown.has(flow)) return demand.release(parcel);
    const known = this.#attempts.get(flow);
    const full = known ? known.held.length >= MAX_HELD : this.#attempts.size >= MAX_ATTEMPTS;
    if (full || this.#heldBytes + parcel.bytes.length > MAX_HELD_BYTES) return host.out.drop('awaiting-path');
    const attempt = known ?? {
      demand,
      wish,
      held: [],
      startMs: host.now(),
      steps: [],
      tried: new Set(),
      identity: null,
    };
    attempt.held.push({ ...parcel, bytes: Uint8Array.from(parcel.bytes) });
    this.#heldBytes += parcel.bytes.length;
    if (known) return;
    this.#attempts.set(flow, attempt);
    const refresh = this.#broken.get(flow);
    this.#findRoute(attempt, this.#broken.delete(flow), refresh);
  }

  /** After a reload, paths of a source policy that has changed end. */
  configure(): void {
    this.#heldDown.clear();
    for (const path of this.#control.paths.all())
      if (this.#isOutdated(this.#policies.get(path))) this.#control.tearDown(path, { name: 'lifetime-over' });
  }

  tick(): void {
    for (const [flow, until] of this.#heldDown)
      if (until <= this.#station.host.now()) this.#heldDown.delete(flow);
  }

  #isOutdated(policy: SourcePolicy | undefined): boolean {
    return (
      policy !== undefined &&
      !this.#station.plan.config.sourcePolicies.some((one) => isDeepStrictEqual(one, policy))
    );
  }

  #findRoute(attempt: Attempt, fresh: boolean, refresh: Refresh | undefined, otherwise?: RouteWish): void {
    const { host } = this.#station;
    const startMs = host.now();
    this.#routes(attempt.wish, fresh, refresh, (routes) => {
      attempt.steps.push({
        name: 'route request',
        startMs,
        endMs: host.now(),
        attributes: { routes: routes.length },
      });
      const route = routes.find(({ hops }) => !attempt.tried.has(JSON.stringify(hops)));
      if (route) return this.#setUp(attempt, route, SETUP_TRIES);
      if (!otherwise || routes.length === 0) return this.#finish(attempt, 'there is no route');
      attempt.wish = otherwise;
      this.#findRoute(attempt, true, undefined);
    });
  }

  #setUp(attempt: Attempt, route: Route, tries: number): void {
    const { host, plan } = this.#station;
    const { flow, target, policy, wish } = attempt.demand;
    const startMs = host.now();
    const both = route.flags & USABLE.backward && (policy?.bidirectional ?? true);
    this.#local = (this.#local + 1) % LOCAL_IDS;
    attempt.tried.add(JSON.stringify(route.hops));
    const id = {
      originator: plan.self,
      directions: both ? DIRECTION.both : DIRECTION.forward,
      local: this.#local,
    };
    const services = [
      ...wish.services,
      ...(policy?.authenticate ? [{ type: SERVICE.authenticate, value: 0 }] : []),
    ];
    const answered = ({ name, message }: Path, outcome: string): void => {
      attempt.identity = `${name} ${message.timestamp}`;
      attempt.steps.push({
        name: 'setup',
        startMs,
        endMs: host.now(),
        attributes: { 'idpr.path': name, route: wordsOf(route), outcome },
      });
    };
    this.#control.originate(
      { ...wish, id, target, services, hops: route.hops, expedited: null },
      {
        flow,
        policy: policy?.name ?? null,
        established: (path) => {
          answered(path, 'accepted');
          if (policy) this.#policies.set(path, policy);
          if (this.#isOutdated(policy)) this.#control.tearDown(path, { name: 'lifetime-over' });
          this.#finish(attempt, null);
        },
        ended: (path, ending) => {
          if (path.state !== 'setting-up') return this.#remember(flow, ending);
          answered(path, ending.domain === null ? 'no answer' : `${ending.reason.name} in ${ending.domain}`);
          if (ending.domain === null && tries > 1) this.#setUp(attempt, route, tries - 1);
          else if (attempt.tried.size >= ROUTE_TRIES) this.#finish(attempt, `${ROUTE_TRIES} routes failed`);
          else
            this.#findRoute(
              attempt,
              true,
              refreshAfter(ending),
              shunning(attempt.wish, route, ending.domain),
            );
        },
      },
    );
  }

  #remember(flow: string, ending: Ending): void {
    if (ending.reason.name === 'lifetime-over' || ending.reason.name === 'preempted') return;
    if (this.#broken.size < MAX_ATTEMPTS) this.#broken.set(flow, refreshAfter(ending));
  }

  #finish({ demand, held, startMs, steps, identity }: Attempt, error: string | null): void {
    const { host } = this.#station;
    const { source, destination } = demand.wish;
    const attributes = {
      'idpr.source': source,
      'idpr.destination': destination,
      'idpr.policy': demand.policy?.name ?? '',
    };
    this.#attempts.delete(demand.flow);
    if (error !== null) {
      this.#heldDown.set(demand.flow, host.now() + HOLD_DOWN_MS);
      host.event('setup-abandoned', { destination, policy: demand.policy?.name, reason: error });
    }
    host.trace({ name: 'idpr setup', identity, startMs, endMs: host.now(), attributes, steps, error });
    for (const parcel of held) {
      this.#heldBytes -= parcel.bytes.length;
      demand.release(parcel);
    }
  }
}
