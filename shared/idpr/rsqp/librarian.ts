/** A route server's requests for routing information, and its answers to others' (RFC 1479 §5.2, §5.3). */
import { type Message, PROTOCOL, sameEntity } from '../cmtp/codec.ts';
import { ACCEPTED, type Station } from '../cmtp/transport.ts';
import type { Information } from '../flooding/database.ts';
import type { Exchange } from '../flooding/exchange.ts';
import { decode, encode, list, U16 } from '../layout.ts';
import { type Correspondent, type Plan, remote } from '../plan.ts';
import type { Connections } from '../vgp/connections.ts';
import { SERVER_TRIES } from './client.ts';
import { INFORMATION_REQUEST, RSQP, UNFILLED, WANTED, type Wish } from './codec.ts';

const MAX_REQUESTS = 64;

/** Whether a request is meant for this server, and is from someone whom it serves. */
export function isServed(
  { self, config }: Plan,
  server: Correspondent | Plan['self'],
  message: Message,
  from: Correspondent,
): boolean {
  const isPublic = config.routeServers.some((one) => one.id === self.entity && one.public);
  return (
    sameEntity(server, self) && sameEntity(message.source, from) && (from.domain === self.domain || isPublic)
  );
}

export class Librarian {
  readonly #station: Station;
  readonly #connections: Connections;
  readonly #exchange: Exchange;
  readonly #asking = new Set<string>();

  constructor(station: Station, connections: Connections, exchange: Exchange) {
    [this.#station, this.#connections, this.#exchange] = [station, connections, exchange];
    station.transport.on(PROTOCOL.rsqp, [RSQP.informationRequest], (message, from) =>
      this.#answer(message, from),
    );
  }

  /** Asks the domain's other servers, and then those that the domain in question advertises. False if there are none. */
  request(wish: Wish): boolean {
    const { domain, flags } = wish;
    const own = domain === this.#station.plan.self.domain;
    const advertised = own
      ? []
      : (this.#exchange.database.domains.get(domain)?.configuration?.content.routeServers ?? []);
    const servers = [
      ...this.#connections.reachable('server'),
      ...advertised.map((entity) => remote({ domain, entity })),
    ];
    const key = `${domain} ${flags}`;
    if (servers.length === 0 || this.#asking.size >= MAX_REQUESTS) return false;
    if (this.#asking.size < this.#asking.add(key).size) this.#ask(servers.slice(0, SERVER_TRIES), wish, key);
    return true;
  }

  #ask([server, ...others]: readonly Correspondent[], wish: Wish, key: string): void {
    const { host, transport } = this.#station;
    if (!server) {
      this.#asking.delete(key);
      return host.event('query-abandoned', {
        domain: wish.domain,
        reason: 'no route server has the information',
      });
    }
    const body = encode(INFORMATION_REQUEST, { server, wishes: [wish] });
    transport.send(server, transport.datagram(PROTOCOL.rsqp, RSQP.informationRequest, body), (inform) => {
      if (inform?.length === 0) this.#asking.delete(key);
      else this.#ask(others, wish, key);
    });
  }

  #answer(message: Message, from: Correspondent): Uint8Array {
    const { server, wishes } = decode(INFORMATION_REQUEST, message.body);
    const { database } = this.#exchange;
    const served = isServed(this.#station.plan, server, message, from);
    const unfilled: number[] = [];
    const merged = new Map<number, number>();
    for (const { domain, flags } of wishes) merged.set(domain, flags | (merged.get(domain) ?? 0));
    let found = false;
    for (const [domain, flags] of served ? merged : []) {
      const isWanted = ({ message: { type } }: Information): boolean => (flags & WANTED[type]!) !== 0;
      const held = (domain === 0 ? database.all() : database.of(domain)).filter(isWanted);
      if (WANTED.some((flag, type) => flags & flag && !held.some((one) => one.message.type === type)))
        unfilled.push(domain);
      found ||= held.length > 0;
      this.#exchange.send(from, held);
    }
    if (found && unfilled.length === 0) return ACCEPTED;
    return Uint8Array.of(UNFILLED.information, ...encode(list(U16), found ? unfilled : []));
  }
}
