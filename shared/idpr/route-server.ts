/** A route server (RFC 1479 §1.3.1, §5.4). */
import { RateLimiter } from '../net/rate-limiter.ts';
import { type Message, PROTOCOL } from './cmtp/codec.ts';
import { ACCEPTED } from './cmtp/transport.ts';
import { Entity } from './entity.ts';
import { FLOODING } from './flooding/codec.ts';
import type { Information } from './flooding/database.ts';
import { Exchange } from './flooding/exchange.ts';
import type { Host } from './host.ts';
import { decode, encode, U16 } from './layout.ts';
import type { RouteSource } from './pcp/agent.ts';
import type { Correspondent, Plan } from './plan.ts';
import { RouteDatabase } from './routes/generator.ts';
import type { Problem } from './routes/search.ts';
import * as rsqp from './rsqp/codec.ts';
import { isServed, Librarian } from './rsqp/librarian.ts';

/** How long a request for routes waits for the information that it asked to be refreshed. */
const REFRESH_MS = 1000;
const MAX_WAITING = 256;
/** For all other domains together, since a search may take some tenths of a second. */
const REMOTE_REQUESTS_PER_SECOND = 2;

interface Waiting {
  readonly request: rsqp.RouteRequest;
  readonly from: Correspondent;
  until: number;
}

export class RouteServer extends Entity {
  readonly exchange = new Exchange(this, {
    accepted: (information, from) => this.#incorporated(information, from),
    expired: ({ message }) =>
      message.type === FLOODING.configuration && this.#fetchConfiguration(message.source.domain),
    persists: (to) => this.connections.isUp(to),
  });
  readonly routes = new RouteDatabase(this.exchange.database.domains, this.host);
  readonly #librarian = new Librarian(this, this.connections, this.exchange);
  readonly #remoteRequests = new RateLimiter(REMOTE_REQUESTS_PER_SECOND);
  #waiting: Waiting[] = [];

  constructor(host: Host, plan: Plan) {
    super(host, plan);
    this.exchange.database.onChange = (domain) => this.routes.invalidate(domain);
    this.transport.on(PROTOCOL.rsqp, [rsqp.RSQP.routeRequest], (message, from) => this.#hear(message, from));
    this.connections.onChange(({ kind }, up) => {
      if (up && kind === 'server') this.#librarian.request({ domain: 0, flags: rsqp.BOTH_WANTED });
    });
  }

  problem(wish: rsqp.RouteWish, origin = this.plan.self.domain): Problem {
    const { graph } = this.routes;
    const exits = graph.exits(origin, origin === this.plan.self.domain ? this.connections.component : 0);
    return { graph, wish, origin, exits, seconds: this.host.seconds() };
  }

  override tick(): void {
    super.tick();
    this.exchange.tick();
    const due = this.#waiting.filter(({ until }) => until <= this.host.now());
    this.#waiting = this.#waiting.filter((one) => !due.includes(one));
    for (const { request, from } of due) this.#respond(from, this.#routesFor(request, from));
  }

  protected picture(): undefined {
    return undefined;
  }

  protected findRoutes(...[wish, fresh, , done]: Parameters<RouteSource>): void {
    done(this.routes.dispense(this.problem(wish), 1, !fresh));
  }

  #fetchConfiguration(domain: number): void {
    this.#librarian.request({ domain, flags: rsqp.WANTED[FLOODING.configuration]! });
  }

  /** §4.2.4. A DYNAMIC message may overtake its CONFIGURATION, and then the request is needless but harmless. */
  #incorporated({ message, content }: Information, from: Correspondent): void {
    const { domain } = message.source;
    for (const waiting of this.#waiting) if (waiting.request.refresh === domain) waiting.until = 0;
    if ('sets' in content) {
      const configured = this.exchange.database.domains.get(domain)?.configuration?.content.policies;
      const named = content.sets.flatMap(({ policies }) => policies);
      const known = new Set(configured?.map(({ id }) => id));
      if (named.some((id) => !known.has(id))) this.#fetchConfiguration(domain);
    } else if (content.policies.some(({ unrecognized }) => unrecognized !== undefined))
      this.transport.note('unrecognized', message, from, 'an attribute of a transit policy');
  }

  #routesFor(request: rsqp.RouteRequest, from: Correspondent): readonly rsqp.Route[] {
    const retrieve = (request.flags & rsqp.GENERATION.retrieve) !== 0;
    return this.routes.dispense(this.problem(request, from.domain), request.count, retrieve);
  }

  #respond(to: Correspondent, routes: readonly rsqp.Route[]): void {
    const body = encode(rsqp.ROUTE_RESPONSE, routes);
    this.transport.send(to, this.transport.datagram(PROTOCOL.rsqp, rsqp.RSQP.routeResponse, body));
  }

  #hear(message: Message, from: Correspondent): Uint8Array {
    const request = decode(rsqp.ROUTE_REQUEST, message.body);
    const refusal = Uint8Array.of(rsqp.UNFILLED.routes, ...encode(U16, request.destination));
    if (!isServed(this.plan, request.server, message, from)) return refusal;
    if (from.kind === 'remote' && !this.#remoteRequests.take(this.host.now())) return refusal;
    // Both types, whichever is asked for: a new policy is of no use until a DYNAMIC message has it too.
    if (
      request.flags & rsqp.GENERATION.refresh &&
      this.#waiting.length < MAX_WAITING &&
      this.#librarian.request({ domain: request.refresh, flags: rsqp.BOTH_WANTED })
    ) {
      this.#waiting.push({ request, from, until: this.host.now() + REFRESH_MS });
      return ACCEPTED;
    }
    const routes = this.#routesFor(request, from);
    if (routes.length === 0) return refusal;
    this.#respond(from, routes);
    return ACCEPTED;
  }
}
