/** The peers that one edge knows: which of them may have a session, and how long an absent one is remembered. */
import { isDeepStrictEqual } from 'node:util';
import {
  ADMINISTRATIVE_RESET,
  ADMINISTRATIVE_SHUTDOWN,
  cease,
  CONNECTION_REJECTED,
  type NotificationError,
  OTHER_CONFIGURATION_CHANGE,
} from '../../../shared/bgp/notification.ts';
import type { DisabledPeers } from '../../../shared/control/disabled-peers.ts';
import type { Admission, PeerProfile } from './admission.ts';
import { Bars } from './bars.ts';
import type { Keyring } from './keyring.ts';
import { Peer, type PeerHost } from './peer.ts';
import { verdictOn } from './verdict.ts';

const MAX_DEPARTED_PEERS = 256;
const SWEEP_MS = 1000;

export class PeerTable {
  readonly bars = new Bars();
  readonly #host: PeerHost;
  readonly #peers = new Map<string, Peer>();
  /** Range peers with no connection, whose routes are kept or that are over their prefix limit. */
  readonly #restarting = new Set<Peer>();
  /** Range peers with nothing left but their last error, oldest first. */
  readonly #departed = new Set<Peer>();
  #sweeper: NodeJS.Timeout | undefined;
  #started = false;

  constructor(host: PeerHost) {
    this.#host = host;
  }

  get all(): Peer[] {
    return [...this.#peers.values()];
  }

  get(address: string): Peer | undefined {
    return this.#peers.get(address);
  }

  /** The peers that must come back to this process: named, connected, or with routes kept. */
  held(): string[] {
    return [...this.#peers].filter(([, peer]) => !this.#departed.has(peer)).map(([address]) => address);
  }

  /** Finds or adds a peer that is named or has connected, and starts it if it may. */
  obtain(profile: PeerProfile): Peer {
    const peer = this.#peers.get(profile.address) ?? new Peer(profile, this.#host);
    this.#peers.set(profile.address, peer);
    this.#list(peer);
    this.#start(peer);
    return peer;
  }

  start(): void {
    this.#started = true;
    this.#startPeers();
  }

  stop(reason: string, restart: boolean): void {
    this.#started = false;
    const notice = cease(ADMINISTRATIVE_SHUTDOWN, reason);
    for (const peer of this.#peers.values()) peer.dispatch({ type: 'stop', cease: notice, restart });
  }

  /** Ends only those connections that cannot go on under the new settings. */
  reconfigure(admission: Admission, keyring: Keyring): void {
    const verdicts = this.verdicts(admission, keyring);
    [this.#host.admission, this.#host.keyring] = [admission, keyring];
    for (const [address, peer] of this.#peers) {
      const profile = admission.profileOf(address);
      if (profile) this.#reprofile(peer, profile, verdicts.get(peer));
      else this.#remove(peer, verdicts.get(peer)!);
    }
    this.#startPeers();
  }

  /** The connections that `reconfigure` would end. */
  verdicts(admission: Admission, keyring: Keyring): Map<Peer, NotificationError> {
    const verdicts = new Map<Peer, NotificationError>();
    for (const [address, peer] of this.#peers) {
      const profile = admission.profileOf(address);
      const before = { profile: peer.profile, key: this.#host.keyring.keyOf(peer.profile.settings) };
      const notice = verdictOn(before, profile && { profile, key: keyring.keyOf(profile.settings) });
      if (notice) verdicts.set(peer, notice);
    }
    return verdicts;
  }

  /** Holds these peers down, and no others. */
  disable(disabled: DisabledPeers): void {
    this.bars.disabled = disabled;
    for (const [address, { message }] of Object.entries(disabled)) {
      const peer = this.#peers.get(address);
      this.bars.pardon(address);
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
    this.bars.pardon(address);
    if (peer) this.#start(peer);
  }

  /** For what changes a count or a limit without an UPDATE: a reload, a next hop, the end of damping. */
  enforcePrefixLimits(): void {
    for (const peer of this.#peers.values()) peer.enforcePrefixLimit();
  }

  overLimit(peer: Peer, notice: NotificationError): void {
    const { address, settings } = peer.profile;
    this.#host.log.warn('a peer went over its prefix limit', { peer: address, reason: notice.message });
    this.bars.exceeded(address, settings.prefixLimit!.restartAfter, performance.now());
    this.#shut(peer, notice);
    this.#scheduleSweep();
  }

  disconnected(peer: Peer): void {
    if (peer.profile.neighbor) return;
    if (this.#lingers(peer)) this.#restarting.add(peer);
    else this.#depart(peer);
    this.#scheduleSweep();
  }

  keepsRoutes(address: string): boolean {
    return this.#host.exchange.counts(address).length > 0;
  }

  #reprofile(peer: Peer, profile: PeerProfile, verdict: NotificationError | undefined): void {
    const before = peer.profile;
    peer.profile = profile;
    if (profile.neighbor) this.#list(peer);
    if (!this.#departed.has(peer)) this.#host.admission.seat(profile);
    if (!isDeepStrictEqual(before.settings.prefixLimit, profile.settings.prefixLimit))
      this.bars.pardon(profile.address);
    // With no session to lose, a neighbour starts afresh: the change may be what it was waiting for.
    const afresh = !peer.session && !isDeepStrictEqual(before.neighbor, profile.neighbor);
    if (verdict ?? afresh) {
      const notice = verdict ?? cease(OTHER_CONFIGURATION_CHANGE, 'its settings changed');
      peer.dispatch({ type: 'stop', cease: notice, restart: false });
    }
    if (before.neighbor && !peer.connected) this.disconnected(peer);
  }

  #remove(peer: Peer, notice: NotificationError): void {
    this.bars.pardon(peer.profile.address);
    this.#shut(peer, notice);
    this.#list(peer);
    this.#peers.delete(peer.profile.address);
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
    if (this.#started && !this.bars.reason(peer.profile.address)) peer.dispatch({ type: 'start' });
  }

  #startPeers(): void {
    for (const peer of this.#peers.values()) this.#start(peer);
  }

  #lingers({ profile: { address } }: Peer): boolean {
    return this.keepsRoutes(address) || this.bars.isOverLimit(address);
  }

  #scheduleSweep(): void {
    if (this.#sweeper || (this.#restarting.size === 0 && !this.bars.timed)) return;
    this.#sweeper = setTimeout(() => this.#sweep(), SWEEP_MS).unref();
  }

  #sweep(): void {
    for (const address of this.bars.expire(performance.now())) this.pardon(address);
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
