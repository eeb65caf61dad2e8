/** Every BGP session of one edge: who may connect, who is dialled, and who is remembered. */
import type { Socket } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import { ActorError } from '../../../shared/actor/launch.ts';
import type { RouteExchange } from '../../../shared/bgp/exchange.ts';
import {
  ADMINISTRATIVE_RESET,
  ADMINISTRATIVE_SHUTDOWN,
  cease,
  CONNECTION_REJECTED,
  type NotificationError,
  OTHER_CONFIGURATION_CHANGE,
} from '../../../shared/bgp/notification.ts';
import type { PeerView, SessionState } from '../../../shared/bus/views.ts';
import type { BgpConfig, Config, PeerSettings } from '../../../shared/config/model.ts';
import type { DisabledPeers } from '../../../shared/control/disabled-peers.ts';
import { parseIdentifier } from '../../../shared/net/address.ts';
import { type Logger, messageOf, rateLimited } from '../../../shared/telemetry/log.ts';
import { Admission, NOT_CONFIGURED, type PeerProfile } from './admission.ts';
import { Bars } from './bars.ts';
import { type ClaimChannel, Claims } from './claims.ts';
import type { Connection } from './connection.ts';
import { Hangups } from './hangups.ts';
import { Keyring } from './keyring.ts';
import { addressText, Listeners } from './listeners.ts';
import { Peer, type PeerHost } from './peer.ts';
import { protectAccepted } from './protection.ts';
import { Turns } from './turns.ts';
import { verdictOn } from './verdict.ts';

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
const MAX_DEPARTED_PEERS = 256;
const SWEEP_MS = 1000;
const CUT_OFF = 'this edge is cut off from the rest of the router';

export class Sessions {
  readonly listeners: Listeners;
  readonly #name: string;
  readonly #host: PeerHost;
  readonly #refusalLog: Logger;
  readonly #bars = new Bars();
  readonly #peers = new Map<string, Peer>();
  /** Range peers with no connection, whose routes are kept or that are over their prefix limit. */
  readonly #restarting = new Set<Peer>();
  /** Range peers with nothing left but their last error, oldest first. */
  readonly #departed = new Set<Peer>();
  /** Accepted connections, oldest first. */
  readonly #awaitingOpen = new Set<Connection>();
  #bgp: BgpConfig;
  #assigned: readonly string[] | undefined;
  #sweeper: NodeJS.Timeout | undefined;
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
        yield: (address) => this.#peers.get(address)?.yield(),
        keepsRoutes: (address) => this.#keepsRoutes(address),
        forget: (address) => exchange.forget(address),
      }),
      turns: new Turns(),
      hangups: new Hangups(),
      settled: (connection) => this.#awaitingOpen.delete(connection),
      disconnected: (peer) => this.#disconnected(peer),
      overLimit: (peer, notice) => this.#overLimit(peer, notice),
    };
    this.assign(neighbors);
  }

  get established(): number {
    let count = 0;
    for (const peer of this.#peers.values()) if (peer.record.state === 'established') count++;
    return count;
  }

  /** Named neighbours that are not established. */
  get awaited(): number {
    return [...this.#peers.values()].filter(
      ({ profile, record }) =>
        profile.neighbor && record.state !== 'established' && !this.#bars.reason(profile.address),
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
    this.#startPeers();
  }

  async close(): Promise<void> {
    this.#running = false;
    this.listeners.close();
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

  /** Ends only those connections that cannot go on under the new settings. It reads the passwords again. */
  reconfigure(bgp: BgpConfig): void {
    const host = this.#host;
    const [admission, keyring] = [new Admission(bgp), new Keyring(bgp, host.keyring)];
    const verdicts = this.#verdicts(admission, keyring);
    for (const problem of keyring.problems) host.log.error(problem);
    [this.#bgp, host.admission, host.keyring] = [bgp, admission, keyring];
    this.listeners.rekey(keyring);
    for (const [address, peer] of this.#peers) {
      const profile = admission.profileOf(address);
      if (profile) this.#reprofile(peer, profile, verdicts.get(peer));
      else this.#remove(peer, verdicts.get(peer)!);
    }
    this.assign(this.#assigned);
  }

  /** The sessions that `reconfigure` would end, by address. */
  resetsUnder(bgp: BgpConfig): [string, NotificationError][] {
    return [...this.#verdicts(new Admission(bgp), new Keyring(bgp, this.#host.keyring))]
      .filter(([peer]) => peer.session)
      .map(([peer, notice]) => [peer.profile.address, notice]);
  }

  /** Takes on these neighbours, or all. */
  assign(addresses: readonly string[] | undefined): void {
    this.#assigned = addresses;
    for (const address of addresses ?? this.#bgp.neighbors.map((neighbor) => neighbor.address)) {
      const profile = this.#host.admission.profileOf(address);
      if (profile?.neighbor && !this.#peers.has(address)) this.#add(profile);
    }
    this.#startPeers();
  }

  /** Holds these peers down, and no others. */
  disable(disabled: DisabledPeers): void {
    this.#bars.disabled = disabled;
    for (const [address, { message }] of Object.entries(disabled)) {
      const peer = this.#peers.get(address);
      this.#bars.pardon(address);
      if (peer) this.#shut(peer, cease(ADMINISTRATIVE_SHUTDOWN, message ?? ''));
    }
    this.#startPeers();
  }

  /** Ends the peer's connections, and any wait after errors or a prefix limit. */
  reset(address: string, message: string): void {
    this.#peers
      .get(address)
      ?.dispatch({ type: 'stop', cease: cease(ADMINISTRATIVE_RESET, message), restart: false });
    this.pardon(address);
  }

  /** Lets a peer return that went over its prefix limit. */
  pardon(address: string): void {
    const peer = this.#peers.get(address);
    this.#bars.pardon(address);
    if (peer) this.#start(peer);
  }

  settingsOf(address: string): PeerSettings | undefined {
    return this.#host.admission.profileOf(address)?.settings;
  }

  sessionOf(address: string): Connection | undefined {
    return this.#peers.get(address)?.session;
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
    const { exchange, admission } = this.#host;
    const unmet = Object.keys(this.#bars.disabled)
      .flatMap((address) => (this.#peers.has(address) ? [] : (admission.profileOf(address) ?? [])))
      .map((profile) => new Peer(profile, this.#host));
    return [...this.#peers.values(), ...unmet].map(({ record, profile, machine }) => {
      const view = record.view(this.#name, profile, machine.peerOpen, exchange.counts(profile.address));
      return this.#bars.disabled[profile.address]
        ? { ...view, lastError: this.#bars.reason(profile.address)! }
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
      : (this.#bars.reason(address) ?? this.#host.admission.refusal(profile));
    if (refusal) return this.#refuse(socket, address, refusal);
    const peer = this.#peers.get(address) ?? this.#add(profile);
    this.#list(peer);
    peer.dispatch({ type: 'start' });
    const connection = peer.accept(socket);
    if (connection) this.#awaitOpen(connection);
  }

  #add(profile: PeerProfile): Peer {
    const peer = new Peer(profile, this.#host);
    this.#peers.set(profile.address, peer);
    return peer;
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

  #verdicts(admission: Admission, keyring: Keyring): Map<Peer, NotificationError> {
    const verdicts = new Map<Peer, NotificationError>();
    for (const [address, peer] of this.#peers) {
      const profile = admission.profileOf(address);
      const before = { profile: peer.profile, key: this.#host.keyring.keyOf(peer.profile.settings) };
      const notice = verdictOn(before, profile && { profile, key: keyring.keyOf(profile.settings) });
      if (notice) verdicts.set(peer, notice);
    }
    return verdicts;
  }

  #reprofile(peer: Peer, profile: PeerProfile, verdict: NotificationError | undefined): void {
    const before = peer.profile;
    peer.profile = profile;
    if (profile.neighbor) this.#list(peer);
    if (!this.#departed.has(peer)) this.#host.admission.seat(profile);
    if (!isDeepStrictEqual(before.settings.prefixLimit, profile.settings.prefixLimit))
      this.#bars.pardon(profile.address);
    // With no session to lose, a neighbour starts afresh: the change may be what it was waiting for.
    const afresh = !peer.session && !isDeepStrictEqual(before.neighbor, profile.neighbor);
    if (verdict ?? afresh) {
      const notice = verdict ?? cease(OTHER_CONFIGURATION_CHANGE, 'its settings changed');
      peer.dispatch({ type: 'stop', cease: notice, restart: false });
    }
    if (before.neighbor && !peer.connected) this.#disconnected(peer);
    peer.enforcePrefixLimit();
  }

  #remove(peer: Peer, notice: NotificationError): void {
    this.#bars.pardon(peer.profile.address);
    this.#shut(peer, notice);
    this.#list(peer);
    this.#peers.delete(peer.profile.address);
  }

  #overLimit(peer: Peer, notice: NotificationError): void {
    const { address, settings } = peer.profile;
    this.#host.log.warn('a peer went over its prefix limit', { peer: address, reason: notice.message });
    this.#bars.exceeded(address, settings.prefixLimit!.restartAfter, performance.now());
    this.#shut(peer, notice);
    this.#scheduleSweep();
  }

  /** For an end that is meant to last, so routes from an earlier session go too. */
  #shut(peer: Peer, notice: NotificationError): void {
    peer.dispatch({ type: 'stop', cease: notice, restart: false });
    this.#host.exchange.forget(peer.profile.address);
  }

  /** Takes it off the lists of absent range peers. */
  #list(peer: Peer): void {
    this.#restarting.delete(peer);
    this.#departed.delete(peer);
  }

  #start(peer: Peer): void {
    if (this.#running && !this.#cutOff && !this.#bars.reason(peer.profile.address))
      peer.dispatch({ type: 'start' });
  }

  #startPeers(): void {
    for (const peer of this.#peers.values()) this.#start(peer);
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

  #lingers({ profile: { address } }: Peer): boolean {
    return this.#keepsRoutes(address) || this.#bars.isOverLimit(address);
  }

  #disconnected(peer: Peer): void {
    if (peer.profile.neighbor) return;
    if (this.#lingers(peer)) this.#restarting.add(peer);
    else this.#depart(peer);
    this.#scheduleSweep();
  }

  #scheduleSweep(): void {
    if (this.#restarting.size > 0 || this.#bars.timed)
      this.#sweeper ??= setTimeout(() => this.#sweep(), SWEEP_MS).unref();
  }

  #sweep(): void {
    for (const address of this.#bars.expire(performance.now())) this.pardon(address);
    for (const peer of this.#restarting) if (!this.#lingers(peer)) this.#depart(peer);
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
