/** The exchange of intra-VG and inter-VG messages (RFC 1479 §3.1): each neighbour is sent what differs from the last. */
import type { VirtualGatewayId } from '../../config/idpr-model.ts';
import { type Message, PROTOCOL, sameEntity } from '../cmtp/codec.ts';
import { ACCEPTED, RETRANSMIT_MS, type Station } from '../cmtp/transport.ts';
import { decode, encode, type Layout, U24 } from '../layout.ts';
import { type Correspondent, gatewayName, type Neighbor } from '../plan.ts';
import { REPORTS, type Reports, UNKNOWN_VIRTUAL_GATEWAY, VGP } from './codec.ts';
import type { Connections } from './connections.ts';
import { Connectivity, ReportTable } from './connectivity.ts';

/** For a copy that a representative could not pass on. */
const REPEAT_MS = 60_000;
/** §3.1.3: how long an inter-VG message waits for a newly reachable peer to report. */
const PEER_WAIT_MS = 4 * RETRANSMIT_MS;

export class Reporter {
  readonly #station: Station;
  readonly #connections: Connections;
  readonly #reports = new ReportTable();
  /** By neighbour, and then by type and virtual gateway. */
  readonly #told = new Map<string, Map<string, string>>();
  /** Gateways that have become reachable and have not been asked for their reports, and until when those are awaited. */
  readonly #newcomers = new Set<Neighbor>();
  readonly #awaited = new Map<number, number>();
  #repeatAt = 0;
  /** Until something changes: the picture, and its reports as text. */
  #current:
    | { readonly version: number; readonly picture: Connectivity; readonly texts: Map<string, string> }
    | undefined;

  constructor(station: Station, connections: Connections) {
    this.#station = station;
    this.#connections = connections;
    const types = Object.keys(REPORTS).map(Number);
    station.transport.on(PROTOCOL.vgp, types, (message, from) => this.#hear(message, from));
    connections.onChange((neighbor, up) => {
      if (neighbor.kind !== 'gateway') return;
      // Representatives may change, and a former one may have been passed other news meanwhile.
      this.#told.clear();
      if (!up) return void this.#newcomers.delete(neighbor);
      this.#newcomers.add(neighbor);
      this.#awaited.set(neighbor.entity, station.host.now() + PEER_WAIT_MS);
      if (station.plan.arePeers(neighbor.entity, station.plan.self.entity)) this.#brief(neighbor);
    });
  }

  picture(): Connectivity {
    const { version } = this.#connections;
    if (this.#current?.version !== version) {
      const picture = new Connectivity(this.#station, this.#connections, this.#reports);
      this.#current = { version, picture, texts: new Map() };
    }
    return this.#current.picture;
  }

  tick(): void {
    const { host, plan } = this.#station;
    const picture = this.picture();
    if (this.#connections.reachable('gateway').length === 0) return;
    if (host.now() >= this.#repeatAt) {
      this.#told.clear();
      this.#repeatAt = host.now() + REPEAT_MS;
    }
    const audience = new Set([...picture.audience(), ...this.#newcomers]);
    for (const gateway of plan.virtualGatewaysOf(plan.self.entity)) {
      const peers = picture.members(gateway);
      this.#tell(peers, VGP.pgConnect, gateway, () => picture.pgConnect(gateway));
      this.#tell(peers, VGP.pgPolicy, gateway, () => picture.pgPolicy(gateway));
      const waits = peers.some(({ entity }) => (this.#awaited.get(entity) ?? 0) > host.now());
      if (waits || picture.operational(gateway)[0] !== plan.self.entity) continue;
      const neighbors = [...audience].filter((neighbor) => !peers.includes(neighbor));
      this.#tell(neighbors, VGP.vgConnect, gateway, () => picture.vgConnect(gateway));
      this.#tell(neighbors, VGP.vgPolicy, gateway, () => picture.vgPolicy(gateway));
    }
    if ([...this.#awaited.values()].every((until) => until <= host.now())) this.#newcomers.clear();
  }

  /** §3.1.3: a peer that was out of reach gets the inter-VG messages that it may have missed. */
  #brief(peer: Neighbor): void {
    const speakers = this.#connections.reachable('gateway').filter((gateway) => gateway !== peer);
    for (const message of this.#reports.messages())
      if (message.type >= VGP.vgConnect && speakers.some((one) => sameEntity(one, message.source)))
        this.#station.transport.send(peer, message);
  }

  #tell<Type extends keyof Reports>(
    to: readonly Neighbor[],
    type: Type,
    gateway: VirtualGatewayId,
    report: () => Omit<Reports[Type], 'request'>,
  ): void {
    const { transport } = this.#station;
    const [subject, { texts }] = [`${type} ${gateway}`, this.#current!];
    for (const neighbor of to) {
      const text = texts.get(subject) ?? JSON.stringify(report());
      const told = this.#told.get(neighbor.key) ?? new Map<string, string>();
      texts.set(subject, text);
      if (told.get(subject) === text) continue;
      const request = this.#newcomers.has(neighbor) && !told.has(subject);
      this.#told.set(neighbor.key, told.set(subject, text));
      const body = encode(REPORTS[type], { ...report(), request } as Reports[Type]);
      if (transport.fits(body))
        transport.send(
          neighbor,
          transport.datagram(PROTOCOL.vgp, type, body),
          (inform) => inform ?? told.set(subject, ''),
        );
    }
  }

  #hear(message: Message, from: Correspondent): Uint8Array | null {
    const { plan, transport } = this.#station;
    const { type, source } = message;
    const report = decode(REPORTS[type as keyof Reports] as Layout<Reports[keyof Reports]>, message.body);
    const inDomain = from.kind === 'gateway' && source.domain === plan.self.domain;
    if (!inDomain || !plan.members.get(report.gateway)?.includes(source.entity)) {
      transport.note(
        'unacceptable',
        message,
        from,
        `it is not in virtual gateway ${gatewayName(report.gateway)}`,
      );
      return Uint8Array.of(UNKNOWN_VIRTUAL_GATEWAY, ...encode(U24, report.gateway));
    }
    if (this.#reports.put(message, report)) this.#current = undefined;
    if (type === VGP.pgPolicy || !plan.arePeers(source.entity, plan.self.entity))
      this.#awaited.delete(source.entity);
    const told = this.#told.get(from.key);
    if (report.request)
      for (const subject of told?.keys() ?? []) if (subject.startsWith(`${type} `)) told!.set(subject, '');
    if (type >= VGP.vgConnect && sameEntity(source, from))
      for (const peer of this.picture().peers()) if (!sameEntity(peer, source)) transport.send(peer, message);
    return ACCEPTED;
  }
}
