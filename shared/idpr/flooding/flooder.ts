/** A policy gateway's part in flooding (RFC 1479 §4.2), and as its domain's representative (§4.1, §4.2.2). */
import { PROTOCOL, sameEntity } from '../cmtp/codec.ts';
import type { Station } from '../cmtp/transport.ts';
import type { Correspondent, Neighbor } from '../plan.ts';
import type { Connections } from '../vgp/connections.ts';
import type { Connectivity } from '../vgp/connectivity.ts';
import { configurationOf, dynamicOf } from './advertisement.ts';
import { type Configuration, type Dynamic, FLOODING } from './codec.ts';
import { bodyOf, type Information, PERIODS, sayTheSame } from './database.ts';
import { Exchange } from './exchange.ts';

const MAX_SEQUENCE = 0xffff;
const OUTBID_MS = 60_000;

interface Draft {
  readonly type: number;
  readonly content: Configuration | Dynamic;
  readonly body: Uint8Array;
}

export class Flooder {
  readonly exchange: Exchange;
  readonly #station: Station;
  readonly #connections: Connections;
  /** Whom this gateway floods to, and those of them that it passes on to what comes from inside the domain. */
  #audience: readonly Neighbor[] = [];
  #onward: readonly Neighbor[] = [];
  /** Types of which the latest message in this gateway's name is not its own work. */
  readonly #disowned = new Set<number>();
  #issuedAt = -Infinity;
  #picture: Connectivity | undefined;
  /** What the representative would say, until the picture changes. Nothing that is too long. */
  #drafts: Draft[] | undefined;

  constructor(station: Station, connections: Connections) {
    this.#station = station;
    this.#connections = connections;
    this.exchange = new Exchange(station, {
      accepted: (information, from) => this.#accepted(information, from),
      persists: (to) => connections.isUp(to),
    });
    connections.onChange((neighbor) => {
      this.#audience = this.#audience.filter((one) => one !== neighbor);
    });
  }

  tick(picture: Connectivity): void {
    if (picture !== this.#picture) this.#follow(picture);
    this.exchange.tick();
    if (this.#audience.length === 0 || this.#connections.component !== this.#station.plan.self.entity) return;
    const drafts = this.#drafts ?? this.#draft(picture);
    this.#drafts = drafts;
    for (const draft of drafts) this.#issue(draft);
  }

  #follow(picture: Connectivity): void {
    const outside = [...this.#connections.reachable('server'), ...this.#adjacentRecipients(picture)];
    const earlier = new Set(this.#audience);
    [this.#picture, this.#drafts] = [picture, undefined];
    this.#onward = [...picture.peers(), ...outside];
    this.#audience = [...picture.audience(), ...outside];
    // The RFC floods only what is new, so a domain that was cut off would wait for up to 500 hours.
    for (const neighbor of this.#audience.filter((one) => !earlier.has(one)))
      this.exchange.send(neighbor, this.exchange.database.all());
  }

  #draft(picture: Connectivity): Draft[] {
    const { plan, transport } = this.#station;
    const start = { component: plan.self.entity, sequence: 0 };
    return [
      { type: FLOODING.configuration, content: { ...start, ...configurationOf(plan.config) } },
      { type: FLOODING.dynamic, content: { ...start, ...dynamicOf(plan.config, picture) } },
    ]
      .map((draft) => ({ ...draft, body: bodyOf(draft.content) }))
      .filter(({ body }) => transport.fits(body));
  }

  /** One gateway in each adjacent component to which no lower peer is directly connected. */
  #adjacentRecipients(picture: Connectivity): Neighbor[] {
    const { plan } = this.#station;
    return plan.virtualGatewaysOf(plan.self.entity).flatMap((gateway) => {
      const lower = picture.operational(gateway).filter((entity) => entity < plan.self.entity);
      const served = new Set(lower.flatMap((entity) => picture.componentsVia(gateway, entity)));
      const unserved = picture
        .adjacent(gateway)
        .filter(({ component }) => served.size < served.add(component).size);
      return unserved.map(({ neighbor }) => neighbor);
    });
  }

  #accepted(information: Information, from: Correspondent): void {
    const { plan, transport } = this.#station;
    const { message } = information;
    if (sameEntity(message.source, plan.self)) {
      transport.note('own-information', message, from);
      this.#disowned.add(message.type);
    }
    const recipients = from.kind === 'gateway' ? this.#onward : this.#audience;
    for (const neighbor of recipients)
      if (neighbor.key !== from.key) this.exchange.send(neighbor, [information]);
  }

  #issue({ type, ...draft }: Draft): void {
    const { host, plan, transport } = this.#station;
    const last = this.exchange.database.rival({ source: plan.self, type });
    const age = host.seconds() - (last?.message.timestamp ?? 0);
    const own = last !== undefined && sameEntity(last.message.source, plan.self) && !this.#disowned.has(type);
    const sequence = age > 0 ? 0 : last!.content.sequence + 1;
    if ((!own && age <= 0) || sequence > MAX_SEQUENCE) return;
    const current = last && age < PERIODS[type]! && !this.#disowned.has(type);
    if (current && sayTheSame(last.message.body, draft.body)) return;
    // Two parts of a split domain whose files differ would otherwise outbid each other every second.
    if (current && !own && host.now() < this.#issuedAt + OUTBID_MS) return;
    const content = { ...draft.content, sequence };
    const timestamp = host.seconds() - Math.min(age, 0);
    const information = {
      message: transport.datagram(PROTOCOL.flooding, type, bodyOf(content), timestamp),
      content,
    };
    this.#disowned.delete(type);
    if (type === FLOODING.configuration) this.#issuedAt = host.now();
    if (!this.exchange.database.put(information)) return host.event('database-full');
    for (const neighbor of this.#audience) this.exchange.send(neighbor, [information]);
  }
}
