/** A policy gateway's requests for routes (RFC 1479 §5.1, §5.4). A response does not name its request, so they go one at a time. */
import { type Message, PROTOCOL, sameEntity } from '../cmtp/codec.ts';
import { ACCEPTED, type Station } from '../cmtp/transport.ts';
import { FLOODING } from '../flooding/codec.ts';
import { decode, encode } from '../layout.ts';
import type { RouteSource } from '../pcp/agent.ts';
import type { Correspondent, Neighbor } from '../plan.ts';
import type { Connections } from '../vgp/connections.ts';
import {
  GENERATION,
  type Route,
  ROUTE_REQUEST,
  ROUTE_RESPONSE,
  type RouteRequest,
  RSQP,
  UNFILLED,
  USABLE,
} from './codec.ts';

/** rsqp_try. */
export const SERVER_TRIES = 3;
const ROUTES_ASKED = 4;
const RESPONSE_MS = 5000;
/** With more at each hop, a long route would not fit a SETUP. */
const MAX_POLICIES = 64;

interface Query {
  readonly request: Omit<RouteRequest, 'server'>;
  readonly done: (routes: readonly Route[]) => void;
  readonly asked: Neighbor[];
  deadline: number;
}

/** Against a late answer to another request. */
function suits({ flags, hops }: Route, { proxy, preferences }: Query['request'], origin: number): boolean {
  const domains = [origin, ...hops.map(({ domain }) => domain)];
  return (
    (flags & USABLE.forward) !== 0 &&
    domains.at(-1) === proxy &&
    new Set(domains).size === domains.length &&
    preferences.require.every((domain) => domains.includes(domain)) &&
    !domains.some((domain) => preferences.exclude.includes(domain)) &&
    hops.every(({ policies }) => policies.length <= MAX_POLICIES)
  );
}

export class RouteClient {
  readonly #station: Station;
  readonly #connections: Connections;
  readonly #queue: Query[] = [];
  #turn = 0;

  constructor(station: Station, connections: Connections) {
    [this.#station, this.#connections] = [station, connections];
    station.transport.on(PROTOCOL.rsqp, [RSQP.routeResponse], (message, from) => this.#hear(message, from));
  }

  readonly request: RouteSource = (wish, fresh, refresh, done) => {
    const flags =
      (fresh ? 0 : GENERATION.retrieve) |
      (refresh ? GENERATION.refresh : 0) |
      (refresh?.type === FLOODING.configuration ? GENERATION.configuration : 0);
    const request = { ...wish, count: ROUTES_ASKED, flags, refresh: refresh?.domain ?? 0 };
    if (this.#queue.push({ request, done, asked: [], deadline: Infinity }) === 1) this.#ask();
  };

  tick(): void {
    if ((this.#queue[0]?.deadline ?? Infinity) <= this.#station.host.now()) this.#ask();
  }

  /** Asks the next server, round robin. */
  #ask(refused = false): void {
    const { host, transport } = this.#station;
    const query = this.#queue[0]!;
    const servers = this.#connections.reachable('server').filter((server) => !query.asked.includes(server));
    if (servers.length === 0 || query.asked.length >= SERVER_TRIES) {
      if (!refused)
        host.event('query-abandoned', {
          destination: query.request.destination,
          reason: 'no route server answers',
        });
      return this.#finish([]);
    }
    const server = servers[this.#turn++ % servers.length]!;
    query.asked.push(server);
    query.deadline = host.now() + RESPONSE_MS;
    const body = encode(ROUTE_REQUEST, { ...query.request, server });
    transport.send(server, transport.datagram(PROTOCOL.rsqp, RSQP.routeRequest, body), (inform) => {
      if (inform?.length !== 0 && this.#queue[0] === query && query.asked.at(-1) === server)
        this.#ask(inform?.[0] === UNFILLED.routes);
    });
  }

  #hear(message: Message, from: Correspondent): Uint8Array {
    const { plan, transport } = this.#station;
    const routes = decode(ROUTE_RESPONSE, message.body);
    const query = this.#queue[0];
    const expected = query?.asked.at(-1)?.key === from.key && sameEntity(message.source, from);
    if (!expected || !routes.every((route) => suits(route, query.request, plan.self.domain)))
      transport.note('unacceptable', message, from, 'it answers no request');
    else if (routes.length > 0) this.#finish(routes);
    else this.#ask(true);
    return ACCEPTED;
  }

  #finish(routes: readonly Route[]): void {
    // It leaves the queue only afterwards, so that a request which `done` makes waits its turn.
    this.#queue[0]!.done(routes);
    this.#queue.shift();
    if (this.#queue.length > 0) this.#ask();
  }
}
