/** Every IDRP session of one edge. */
import { isDeepStrictEqual } from 'node:util';
import { WorkLoop } from '../../../shared/actor/work-loop.ts';
import type { PeerAction, RefreshDirection } from '../../../shared/api/changes.ts';
import type { Member } from '../../../shared/bus/member.ts';
import type { PeerView, SessionState } from '../../../shared/bus/views.ts';
import { type IdrpNeighbor, neighborAt } from '../../../shared/config/idrp-model.ts';
import type { Config, PeerSettings } from '../../../shared/config/model.ts';
import type { DisabledPeers } from '../../../shared/control/disabled-peers.ts';
import { IDRP_PROTOCOL } from '../../../shared/idrp/pdu.ts';
import { interwork } from '../../../shared/interworking/interworking.ts';
import { type Arrangement, arrangementOf, resetReason } from '../../../shared/interworking/terms.ts';
import { type Arrival, receiveRaw, type Receiver } from '../../../shared/linux/packet-sockets.ts';
import { formatAddress } from '../../../shared/net/address.ts';
import { destinationOf, payloadOf, sourceOf } from '../../../shared/net/ip.ts';
import { type Logger, messageOf, rateLimited } from '../../../shared/telemetry/log.ts';
import type { Telemetry } from '../../../shared/telemetry/telemetry.ts';
import type { Edge } from '../edge.ts';
import { Bars } from '../sessions/bars.ts';
import { readPassword } from '../sessions/keyring.ts';
import { ipVersionOf } from '../sessions/protection.ts';
import { Counts } from './counts.ts';
import { IdrpPeer, type PeerHost } from './peer.ts';

const REMOVED = 'the peer was removed from the configuration';

type Ending = [address: string, closes: boolean, reason: string];

export class IdrpPeers {
  /** Why the last configuration could not be followed whole. */
  problem: string | undefined;
  readonly #member: Member;
  readonly #host: PeerHost;
  readonly #log: Logger;
  readonly #loop: WorkLoop;
  readonly #peers = new Map<string, IdrpPeer>();
  readonly #receivers = new Map<4 | 6, Receiver>();
  readonly #bars = new Bars();
  /** Why this edge has no sessions, if so. */
  #halted: string | undefined;
  #speaks = false;

  constructor({ member, routes }: Edge, log: Logger, telemetry: Telemetry) {
    routes.interwork = interwork;
    this.#member = member;
    this.#log = rateLimited(log, 10, 60_000);
    this.#loop = new WorkLoop(this, (error) =>
      this.#log.error('a defect interrupted IDRP', { reason: messageOf(error) }),
    );
    this.#host = {
      routes,
      log: rateLimited(log, 200, 10_000),
      counts: new Counts(),
      wake: () => this.#loop.wake(),
      overLimit: (peer, reason) => {
        log.warn('a peer went over its prefix limit', { peer: peer.address, reason });
        this.#bars.exceeded(
          peer.address,
          this.settingsOf(peer.address)!.prefixLimit!.restartAfter,
          performance.now(),
        );
        peer.allow(reason);
      },
    };
    telemetry.measure(() => this.#host.counts.samples());
    member.onChange(() => this.#review());
    member.onBeat(() => this.#beat());
  }

  get deadline(): number {
    return Math.min(...Array.from(this.#peers.values(), ({ session }) => session.connection.deadline));
  }

  get established(): number {
    return this.states().filter(([, state]) => state === 'established').length;
  }

  work(): boolean {
    let more = false;
    for (const peer of this.#peers.values())
      if (peer.attempt((session) => session.work(performance.now()))) more = true;
    return more;
  }

  /** It reads the passwords again. One that cannot be read keeps its earlier value. */
  reconfigure(config: Config): void {
    this.problem = undefined;
    for (const [address, peer] of this.#peers) {
      if (neighborAt(config, address)) continue;
      peer.allow(REMOVED);
      peer.closeSocket();
      this.#peers.delete(address);
      this.#bars.pardon(address);
    }
    for (const neighbor of config.idrp?.neighbors ?? []) {
      try {
        this.#arrange(this.#arrangementOf(config, neighbor));
      } catch (error) {
        this.#log.error((this.problem = messageOf(error)));
      }
    }
    this.#review();
  }

  /** The sessions that `reconfigure` would end. It reads no password, but compares where they come from. */
  resetsUnder(config: Config): Ending[] {
    return [...this.#peers].flatMap(([address, { session }]): Ending[] => {
      if (session.connection.state !== 'established') return [];
      const [before, neighbor] = [session.arrangement, neighborAt(config, address)];
      if (!neighbor) return [[address, true, REMOVED]];
      const reason = isDeepStrictEqual(neighbor.settings.password, before.neighbor.settings.password)
        ? resetReason(before, arrangementOf(config, neighbor, before.password))
        : 'password changed';
      return reason ? [[address, false, reason]] : [];
    });
  }

  settingsOf(address: string): PeerSettings | undefined {
    return this.#peers.get(address)?.session.arrangement.neighbor.settings;
  }

  states(): [address: string, state: SessionState][] {
    return this.#speaks ? Array.from(this.#peers, ([address, { record }]) => [address, record.state]) : [];
  }

  views(): PeerView[] {
    return this.states().map(([address]) => {
      const view = this.#peers.get(address)!.view(this.#member.self.name);
      return this.#bars.disabled[address] ? { ...view, lastError: this.#bars.reason(address)! } : view;
    });
  }

  /** Returns whether the peer is one of these. */
  command(address: string, action: PeerAction, direction: RefreshDirection): boolean {
    const peer = this.#peers.get(address);
    if (!peer) return false;
    if (action === 'reset') peer.allow('reset by an operator');
    if (action !== 'refresh') this.#bars.pardon(address);
    if (action === 'refresh' && direction !== 'out') peer.session.requestRefresh();
    if (action === 'refresh' && direction !== 'in') peer.session.sendRefresh();
    this.#review();
    return true;
  }

  disable(disabled: DisabledPeers): void {
    this.#bars.disabled = disabled;
    this.#review();
  }

  isolate(cutOff: boolean): void {
    this.#halted = cutOff ? 'this edge is cut off from the rest of the router' : undefined;
    this.#review();
  }

  close(): void {
    this.#halted = 'the router is shutting down';
    this.#review();
    this.#loop.stop();
    for (const peer of this.#peers.values()) peer.closeSocket();
    for (const receiver of this.#receivers.values()) receiver.close();
    this.#receivers.clear();
  }

  /** @throws if a password cannot be read, and there is no earlier one. */
  #arrangementOf(config: Config, neighbor: IdrpNeighbor): Arrangement {
    const { password } = neighbor.settings;
    try {
      return arrangementOf(config, neighbor, password ? readPassword(password) : undefined);
    } catch (error) {
      const earlier = this.#peers.get(neighbor.address)?.session.arrangement.password;
      if (earlier === undefined) throw error;
      this.#log.error(messageOf(error));
      return arrangementOf(config, neighbor, earlier);
    }
  }

  #arrange(arrangement: Arrangement): void {
    const { address, settings } = arrangement.neighbor;
    const version = ipVersionOf(address);
    if (!this.#receivers.has(version))
      this.#receivers.set(
        version,
        receiveRaw(version, IDRP_PROTOCOL, (arrival) => this.#receive(arrival)),
      );
    if (!isDeepStrictEqual(this.settingsOf(address)?.prefixLimit, settings.prefixLimit))
      this.#bars.pardon(address);
    const peer = this.#peers.get(address);
    if (peer) peer.rearrange(arrangement);
    else this.#peers.set(address, new IdrpPeer(arrangement, this.#host));
  }

  #receive({ bytes }: Arrival): void {
    if (!this.#speaks) return;
    const address = formatAddress(sourceOf(bytes));
    const peer = this.#peers.get(address);
    const local = (): string => formatAddress(destinationOf(bytes));
    const wanted = peer?.session.arrangement.neighbor.localAddress;
    this.#host.counts.pdus.received++;
    if (peer && (!wanted || wanted === local()))
      return peer.attempt((session) => session.receive(payloadOf(bytes), local, performance.now()));
    this.#host.counts.discarded.stranger++;
    this.#log.warn('discarded an IDRP PDU', {
      peer: address,
      reason: peer ? `it is not addressed to ${wanted}` : 'the address is not a neighbour',
    });
  }

  #beat(): void {
    if (this.#bars.expire(performance.now()).length > 0) this.#review();
    for (const peer of this.#peers.values()) {
      peer.enforcePrefixLimit();
      peer.session.beat(performance.now());
    }
  }

  /** Every process of a host is given every PDU, so only the edge or worker with the first name speaks for it. */
  #review(): void {
    const { self, roster } = this.#member;
    this.#speaks = !roster.live('edge').some(({ host, name }) => host === self.host && name < self.name);
    const halted = this.#halted ?? (this.#speaks ? undefined : 'another edge speaks for this host');
    for (const [address, peer] of this.#peers) peer.allow(halted ?? this.#bars.reason(address));
  }
}
