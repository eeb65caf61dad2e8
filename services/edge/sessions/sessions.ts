/** Every BGP session of one edge: where it listens, who may connect, and who is dialled. */
import type { Socket } from 'node:net';
import { ActorError } from '../../../shared/actor/launch.ts';
import type { RouteExchange } from '../../../shared/bgp/exchange.ts';
import type { NotificationError } from '../../../shared/bgp/notification.ts';
import type { PeerView, SessionState } from '../../../shared/bus/views.ts';
import type { BgpConfig, Config, PeerSettings } from '../../../shared/config/model.ts';
import { parseIdentifier } from '../../../shared/net/address.ts';
import { type Logger, messageOf, rateLimited } from '../../../shared/telemetry/log.ts';
import { Admission, NOT_CONFIGURED, type PeerProfile } from './admission.ts';
import { type ClaimChannel, Claims } from './claims.ts';
import type { Connection } from './connection.ts';
import { Hangups } from './hangups.ts';
import { Keyring } from './keyring.ts';
import { addressText, Listeners } from './listeners.ts';
import { Peer, type PeerHost } from './peer.ts';
import { PeerTable } from './peer-table.ts';
import { protectAccepted } from './protection.ts';
import { Turns } from './turns.ts';

export interface SessionsOptions {
  readonly name: string;
  readonly config: Config;
  readonly exchange: RouteExchange;
  readonly log: Logger;
  readonly claims: ClaimChannel;
  /** For a worker: the addresses of the neighbours that are its own. */
  readonly neighbors?: readonly string[] | undefined;
}

const MAX_AWAITING_OPEN = 8192;
const CUT_OFF = 'this edge is cut off from the rest of the router';

export class Sessions {
  readonly listeners: Listeners;
  readonly peers: PeerTable;
  readonly #name: string;
  readonly #host: PeerHost;
  readonly #refusalLog: Logger;
  /** Accepted connections, oldest first. */
  readonly #awaitingOpen = new Set<Connection>();
  #bgp: BgpConfig;
  #assigned: readonly string[] | undefined;
  #running = false;
  #cutOff = false;

  constructor({ name, config, exchange, log, claims, neighbors }: SessionsOptions) {
    const keyring = new Keyring(config.bgp);
    this.#name = name;
    this.#bgp = config.bgp;
    this.#refusalLog = rateLimited(log, 10, 10_000);
    this.listeners = new Listeners(this.#refusalLog, keyring, (socket) => this.accept(socket));
    this.#host = {
      local: { asn: config.router.asn, id: parseIdentifier(config.router.id)! },
      exchange,
      log: rateLimited(log, 200, 10_000),
      admission: new Admission(config.bgp),
      keyring,
      claims: new Claims(claims, {
        yield: (address) => this.peers.get(address)?.yield(),
        keepsRoutes: (address) => this.peers.keepsRoutes(address),
        forget: (address) => exchange.forget(address),
      }),
      turns: new Turns(),
      hangups: new Hangups(),
      settled: (connection) => this.#awaitingOpen.delete(connection),
      disconnected: (peer) => this.peers.disconnected(peer),
      overLimit: (peer, notice) => this.peers.overLimit(peer, notice),
    };
    this.peers = new PeerTable(this.#host);
    this.assign(neighbors);
  }

  get established(): number {
    let count = 0;
    for (const peer of this.peers.all) if (peer.record.state === 'established') count++;
    return count;
  }

  /** Named neighbours that are not established. */
  get awaited(): number {
    return this.peers.all.filter(
      ({ profile, record }) =>
        profile.neighbor && record.state !== 'established' && !this.peers.bars.reason(profile.address),
    ).length;
  }

  /**
   * Starts to listen, and to dial.
   * @throws ActorError
   */
  async listen(): Promise<void> {
    const [problem] = this.#host.keyring.problems;
    if (problem) throw new ActorError(problem);
    this.#running = true;
    await this.listeners.open(this.#bgp.listen);
    if (!this.#running) return this.listeners.close();
    if (!this.#cutOff) this.peers.start();
  }

  async close(): Promise<void> {
    this.#running = false;
    this.listeners.close();
    this.peers.stop('the router is shutting down', true);
    this.#host.claims.close();
    await this.#host.hangups.finished();
  }

  /** While cut off, this edge has no sessions, and its peers keep none of its routes. */
  isolate(cutOff: boolean): void {
    if (cutOff === this.#cutOff) return;
    this.#cutOff = cutOff;
    if (cutOff) this.peers.stop(CUT_OFF, false);
    else if (this.#running) this.peers.start();
  }

  /** It reads the passwords again. */
  reconfigure(bgp: BgpConfig): void {
    const keyring = new Keyring(bgp, this.#host.keyring);
    for (const problem of keyring.problems) this.#host.log.error(problem);
    this.#bgp = bgp;
    this.listeners.rekey(keyring);
    this.peers.reconfigure(new Admission(bgp), keyring);
    this.assign(this.#assigned);
  }

  /** The sessions that `reconfigure` would end, by address. */
  resetsUnder(bgp: BgpConfig): [string, NotificationError][] {
    return [...this.peers.verdicts(new Admission(bgp), new Keyring(bgp, this.#host.keyring))]
      .filter(([peer]) => peer.session)
      .map(([peer, notice]) => [peer.profile.address, notice]);
  }

  /** Takes on these neighbours, or all. */
  assign(addresses: readonly string[] | undefined): void {
    this.#assigned = addresses;
    for (const address of addresses ?? this.#bgp.neighbors.map((neighbor) => neighbor.address)) {
      const profile = this.#host.admission.profileOf(address);
      if (profile?.neighbor) this.peers.obtain(profile);
    }
  }

  settingsOf(address: string): PeerSettings | undefined {
    return this.#host.admission.profileOf(address)?.settings;
  }

  /** Whether `views` lists the peer. */
  has(address: string): boolean {
    return this.peers.get(address) !== undefined;
  }

  states(): Map<string, SessionState> {
    return new Map(this.peers.all.map(({ profile, record }) => [profile.address, record.state]));
  }

  views(): PeerView[] {
    const { exchange, admission } = this.#host;
    const unmet = Object.keys(this.peers.bars.disabled)
      .flatMap((address) => (this.has(address) ? [] : (admission.profileOf(address) ?? [])))
      .map((profile) => new Peer(profile, this.#host));
    return [...this.peers.all, ...unmet].map(({ record, profile, machine }) => {
      const view = record.view(this.#name, profile, machine.peerOpen, exchange.counts(profile.address));
      return this.peers.bars.disabled[profile.address]
        ? { ...view, lastError: this.peers.bars.reason(profile.address)! }
        : view;
    });
  }

  /** Takes a connection from which nothing has been read. */
  accept(socket: Socket): void {
    const address = addressText(socket.remoteAddress);
    if (address === undefined || !this.#running) return this.#host.hangups.end(socket, null);
    const profile = this.#host.admission.profileOf(address);
    if (!profile) return this.#refuse(socket, address, NOT_CONFIGURED);
    if (!this.#protect(socket, profile)) return;
    const refusal = this.#cutOff
      ? CUT_OFF
      : (this.peers.bars.reason(address) ?? this.#host.admission.refusal(profile));
    if (refusal) return this.#refuse(socket, address, refusal);
    const peer = this.peers.obtain(profile);
    peer.dispatch({ type: 'start' });
    const connection = peer.accept(socket);
    if (connection) this.#awaitOpen(connection);
  }

  /** What fails here is not the peer, so it is told nothing. */
  #protect(socket: Socket, { address, settings }: PeerProfile): boolean {
    try {
      protectAccepted(socket, address, settings, this.#host.keyring.keyOf(settings));
      return true;
    } catch (error) {
      this.#refusalLog.warn('connection refused', { peer: address, reason: messageOf(error) });
      socket.destroy();
      return false;
    }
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
}
