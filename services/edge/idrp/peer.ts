/** Runs one IDRP neighbour's session on a raw socket. */
import type { RouteSession } from '../../../shared/bgp/exchange.ts';
import type { Routes } from '../../../shared/bgp/routes/routes.ts';
import type { PeerView, SessionState } from '../../../shared/bus/views.ts';
import type { Discard, State } from '../../../shared/idrp/connection-terms.ts';
import { CODE } from '../../../shared/idrp/error.ts';
import { IDRP_PROTOCOL } from '../../../shared/idrp/pdu.ts';
import { MAX_SEQUENCE } from '../../../shared/idrp/windows.ts';
import { IdrpSession, type SessionPort } from '../../../shared/interworking/session.ts';
import type { Arrangement } from '../../../shared/interworking/terms.ts';
import { openRawSender } from '../../../shared/linux/packet-sockets.ts';
import { parseAddress } from '../../../shared/net/address.ts';
import { formatRdi } from '../../../shared/net/domain-identifier.ts';
import { AS_TRANS } from '../../../shared/net/numbers.ts';
import { type Logger, messageOf, rateLimited } from '../../../shared/telemetry/log.ts';
import { PeerRecord } from '../sessions/peer-record.ts';
import { PrefixGuard } from '../sessions/prefix-guard.ts';
import { reportSession } from '../sessions/reports.ts';
import type { Counts } from './counts.ts';

const SHOWN_AS: Readonly<Record<State, SessionState>> = {
  closed: 'active',
  'open-sent': 'opensent',
  'open-rcvd': 'openconfirm',
  'close-wait': 'idle',
  established: 'established',
};
/** An external neighbour shares a link with us (ISO 10747 §7.17). */
const HOP_LIMITS = { external: 1, internal: 64 };

export interface PeerHost {
  readonly routes: Routes;
  readonly log: Logger;
  readonly counts: Counts;
  wake(): void;
  overLimit(peer: IdrpPeer, reason: string): void;
}

export class IdrpPeer implements SessionPort {
  readonly session: IdrpSession;
  readonly record = new PeerRecord();
  readonly routes: Routes;
  bytesSent = 0;
  readonly #host: PeerHost;
  readonly #log: Logger;
  readonly #guard = new PrefixGuard((message, fields) =>
    this.#log.warn(message, { peer: this.address, ...fields }),
  );
  readonly #startAt: number;
  #sender: ReturnType<typeof openRawSender> | undefined;
  #running = false;

  constructor(arrangement: Arrangement, host: PeerHost) {
    this.#host = host;
    this.routes = host.routes;
    this.#log = rateLimited(host.log, 10, 60_000);
    this.#startAt = performance.now() + 1000 * arrangement.neighbor.settings.startDelay;
    // A process cannot know which numbers its predecessor used, so it starts where they are unlikely to be.
    this.session = new IdrpSession(arrangement, this, Math.floor(Math.random() * MAX_SEQUENCE));
  }

  get address(): string {
    return this.session.arrangement.neighbor.address;
  }

  /** Starts it, or with a reason stops it. */
  allow(refusal: string | undefined): void {
    this.#running = refusal === undefined;
    if (refusal === undefined) this.session.connection.start(Math.max(this.#startAt, performance.now()));
    else this.session.connection.stop(refusal, performance.now());
    this.wake();
  }

  rearrange(arrangement: Arrangement): void {
    this.session.rearrange(arrangement, performance.now());
    this.closeSocket();
  }

  closeSocket(): void {
    this.#sender?.close();
    this.#sender = undefined;
  }

  /** A defect ends this session, and no other. */
  attempt<Result>(action: (session: IdrpSession) => Result): Result | undefined {
    try {
      return action(this.session);
    } catch (error) {
      this.#log.error('defect in a session', {
        peer: this.address,
        reason: messageOf(error),
        stack: (error as Error).stack,
      });
      this.session.connection.stop('internal error', performance.now());
      if (this.#running) this.allow(undefined);
      return undefined;
    } finally {
      this.record.enter(this.#running ? SHOWN_AS[this.session.connection.state] : 'idle');
    }
  }

  view(edge: string): PeerView {
    const { neighbor, asn } = this.session.arrangement;
    const { address, settings } = neighbor;
    const view = this.record.view(
      edge,
      { address, settings, neighbor, range: null },
      null,
      this.routes.counts(address),
    );
    return {
      ...view,
      asn: asn === AS_TRANS ? null : asn,
      protocol: 'idrp',
      domain: formatRdi(settings.domain),
    };
  }

  enforcePrefixLimit(): void {
    const limit = this.session.arrangement.neighbor.settings.prefixLimit;
    if (!limit || this.session.connection.state !== 'established') return;
    const notice = this.#guard.check(limit, this.routes.limitUse(this.address, limit));
    if (notice) this.#host.overLimit(this, notice.message);
  }

  send(pdu: Uint8Array, repeated: boolean): void {
    this.#host.counts.pdus[repeated ? 'retransmitted' : 'sent']++;
    this.bytesSent += pdu.length;
    try {
      (this.#sender ??= this.#openSocket()).send(pdu);
    } catch (error) {
      this.#cannotSend(messageOf(error));
    }
  }

  discarded(why: Discard, reason: string): void {
    this.#host.counts.discarded[why]++;
    if (why === 'sequence' || !this.#running) return;
    this.#log[why === 'closed' ? 'debug' : 'warn']('discarded an IDRP PDU', { peer: this.address, reason });
    if (why !== 'closed' && this.record.state !== 'established')
      this.record.lastError = `discarded a PDU: ${reason}`;
  }

  establishing(holdTime: number): number {
    this.bytesSent = 0;
    return this.record.establish(this, { holdTime });
  }

  established({ traceId }: RouteSession): void {
    const domain = formatRdi(this.session.arrangement.neighbor.settings.domain);
    this.#log.info('session established', { peer: this.address, domain, traceId });
    reportSession(this.address, 'up', null);
  }

  updated(): void {
    this.record.updatesReceived++;
    this.enforcePrefixLimit();
  }

  closed(reason: string, routes: RouteSession | undefined, code?: number): void {
    const repeated = !routes && reason === this.record.lastError;
    this.record.close(this, reason);
    if (code !== undefined) this.#host.counts.errors[Object.keys(CODE)[code]!]!++;
    if (repeated) return;
    reportSession(this.address, routes ? 'down' : 'failed', reason);
    const fields = { peer: this.address, reason, traceId: routes?.traceId };
    this.#log[code === undefined ? 'info' : 'warn'](routes ? 'session closed' : 'connection closed', fields);
  }

  wake(): void {
    this.#host.wake();
  }

  #openSocket(): ReturnType<typeof openRawSender> {
    const { neighbor, local } = this.session.arrangement;
    const route = {
      protocol: IDRP_PROTOCOL,
      destination: parseAddress(neighbor.address)!,
      source: parseAddress(neighbor.localAddress ?? ''),
      hopLimit: HOP_LIMITS[neighbor.settings.domain === local.domain ? 'internal' : 'external'],
    };
    return openRawSender(route, (code) => this.#cannotSend(code));
  }

  /** The PDU is as good as lost, and the timers see to it. */
  #cannotSend(reason: string): void {
    if (this.record.state !== 'established') this.record.lastError = `cannot send: ${reason}`;
  }
}
