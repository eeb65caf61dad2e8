/** Every BGP session of one edge: who may connect, who is dialled, and who is remembered. */
import type { Socket } from 'node:net';
import type { RouteExchange } from '../../../shared/bgp/exchange.ts';
import { ADMINISTRATIVE_SHUTDOWN, cease, CONNECTION_REJECTED } from '../../../shared/bgp/notification.ts';
import type { PeerView, SessionState } from '../../../shared/bus/views.ts';
import type { Config } from '../../../shared/config/model.ts';
import { parseIdentifier } from '../../../shared/net/address.ts';
import { type Logger, rateLimited } from '../../../shared/telemetry/log.ts';
import { Admission, NOT_CONFIGURED, type PeerProfile } from './admission.ts';
import { type ClaimChannel, Claims } from './claims.ts';
import type { Connection } from './connection.ts';
import { Hangups } from './hangups.ts';
import { addressText, Listeners } from './listeners.ts';
import { Peer, type PeerHost } from './peer.ts';
import { Turns } from './turns.ts';

export interface SessionsOptions {
  readonly name: string;
  readonly config: Config;
  readonly exchange: RouteExchange;
  readonly log: Logger;
  readonly claims: ClaimChannel;
}

const MAX_AWAITING_OPEN = 8192;
const MAX_DEPARTED_PEERS = 256;
const SWEEP_MS = 1000;
const CUT_OFF = 'this edge is cut off from the rest of the router';

export class Sessions {
  readonly #name: string;
  readonly #config: Config;
  readonly #host: PeerHost;
  readonly #refusalLog: Logger;
  readonly #listeners: Listeners;
  readonly #peers = new Map<string, Peer>();
  readonly #neighbors: readonly Peer[];
  /** Range peers with no connection, whose routes are kept. */
  readonly #restarting = new Set<Peer>();
  /** Range peers with nothing left but their last error, oldest first. */
  readonly #departed = new Set<Peer>();
  /** Accepted connections, oldest first. */
  readonly #awaitingOpen = new Set<Connection>();
  #sweeper: NodeJS.Timeout | undefined;
  #running = false;
  #cutOff = false;

  constructor({ name, config, exchange, log, claims }: SessionsOptions) {
    this.#name = name;
    this.#config = config;
    this.#refusalLog = rateLimited(log, 10, 10_000);
    this.#listeners = new Listeners(this.#refusalLog, (socket) => this.accept(socket));
    this.#host = {
      local: { asn: config.router.asn, id: parseIdentifier(config.router.id)! },
      exchange,
      log: rateLimited(log, 200, 10_000),
      admission: new Admission(config.bgp),
      claims: new Claims(claims, {
        yield: (address) => this.#peers.get(address)?.yield(),
        keepsRoutes: (address) => this.#keepsRoutes(address),
        forget: (address) => exchange.forget(address),
      }),
      turns: new Turns(),
      hangups: new Hangups(),
      settled: (connection) => this.#awaitingOpen.delete(connection),
      disconnected: (peer) => this.#disconnected(peer),
    };
    this.#neighbors = config.bgp.neighbors.map(({ address }) =>
      this.#add(this.#host.admission.profileOf(address)!),
    );
  }

  get established(): number {
    let count = 0;
    for (const peer of this.#peers.values()) if (peer.record.state === 'established') count++;
    return count;
  }

  /** Named neighbours that are not established. */
  get awaited(): number {
    return this.#neighbors.filter((peer) => peer.record.state !== 'established').length;
  }

  /**
   * Starts to listen, and to dial.
   * @throws ActorError
   */
  async listen(): Promise<void> {
    this.#running = true;
    await this.#listeners.open(this.#config.bgp.listen);
    if (!this.#running) return this.#listeners.close();
    this.#startPeers();
  }

  async close(): Promise<void> {
    this.#running = false;
    this.#listeners.close();
    clearTimeout(this.#sweeper);
    this.#stopPeers('the router is shutting down', true);
    this.#host.claims.close();
    await this.#host.hangups.finished();
  }

  /** While cut off, this edge has no sessions, and its peers keep none of its routes. */
  isolate(cutOff: boolean): void {
    if (cutOff === this.#cutOff) return;
    this.#cutOff = cutOff;
    if (cutOff) this.#stopPeers(CUT_OFF, false);
    else this.#startPeers();
  }

  /** Whether `views` lists the peer. */
  has(address: string): boolean {
    return this.#peers.has(address);
  }

  /** The peers that must come back to this process: named, connected, or with routes kept. */
  held(): string[] {
    return [...this.#peers].filter(([, peer]) => !this.#departed.has(peer)).map(([address]) => address);
  }

  states(): Map<string, SessionState> {
    return new Map(Array.from(this.#peers, ([address, { record }]) => [address, record.state]));
  }

  views(): PeerView[] {
    return [...this.#peers.values()].map(({ record, profile, machine }) =>
      record.view(this.#name, profile, machine.peerOpen, this.#host.exchange.counts(profile.address)),
    );
  }

  /** Takes a connection from which nothing has been read. */
  accept(socket: Socket): void {
    const address = addressText(socket.remoteAddress);
    if (address === undefined || !this.#running) return this.#host.hangups.end(socket, null);
    const profile = this.#host.admission.profileOf(address);
    if (!profile) return this.#refuse(socket, address, NOT_CONFIGURED);
    const refusal = this.#cutOff ? CUT_OFF : this.#host.admission.refusal(profile);
    if (refusal) return this.#refuse(socket, address, refusal);
    const peer = this.#peers.get(address) ?? this.#add(profile);
    this.#restarting.delete(peer);
    this.#departed.delete(peer);
    peer.dispatch({ type: 'start' });
    const connection = peer.accept(socket);
    if (connection) this.#awaitOpen(connection);
  }

  #add(profile: PeerProfile): Peer {
    const peer = new Peer(profile, this.#host);
    this.#peers.set(profile.address, peer);
    return peer;
  }

  #startPeers(): void {
    if (!this.#running || this.#cutOff) return;
    for (const peer of this.#peers.values()) peer.dispatch({ type: 'start' });
  }

  #stopPeers(reason: string, restart: boolean): void {
    const notice = cease(ADMINISTRATIVE_SHUTDOWN, reason);
    for (const peer of this.#peers.values()) peer.dispatch({ type: 'stop', cease: notice, restart });
  }

  #refuse(socket: Socket, peer: string, reason: string): void {
    this.#refusalLog.warn('connection refused', { peer, reason });
    this.#host.hangups.reject(socket);
  }

  /** The oldest gives way, so that silent connections cannot lock out a peer that speaks. */
  #awaitOpen(connection: Connection): void {
    if (this.#awaitingOpen.add(connection).size <= MAX_AWAITING_OPEN) return;
    const [oldest] = this.#awaitingOpen;
    this.#awaitingOpen.delete(oldest!);
    oldest!.socket.destroy(new Error(`no OPEN came, and ${MAX_AWAITING_OPEN} newer connections wait`));
  }

  #keepsRoutes(address: string): boolean {
    return this.#host.exchange.counts(address).length > 0;
  }

  #disconnected(peer: Peer): void {
    if (peer.profile.neighbor) return;
    if (this.#keepsRoutes(peer.profile.address)) this.#restarting.add(peer);
    else this.#depart(peer);
    this.#scheduleSweep();
  }

  #scheduleSweep(): void {
    if (this.#restarting.size > 0) this.#sweeper ??= setTimeout(() => this.#sweep(), SWEEP_MS).unref();
  }

  #sweep(): void {
    for (const peer of this.#restarting) if (!this.#keepsRoutes(peer.profile.address)) this.#depart(peer);
    this.#sweeper = undefined;
    this.#scheduleSweep();
  }

  #depart(peer: Peer): void {
    this.#restarting.delete(peer);
    this.#host.admission.unseat(peer.profile);
    if (this.#departed.add(peer).size <= MAX_DEPARTED_PEERS) return;
    const [oldest] = this.#departed;
    this.#departed.delete(oldest!);
    this.#peers.delete(oldest!.profile.address);
    oldest!.dispatch({
      type: 'stop',
      cease: cease(CONNECTION_REJECTED, 'the peer has left'),
      restart: false,
    });
  }
}
