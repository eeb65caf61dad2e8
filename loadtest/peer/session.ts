/** A BGP session that is light enough to run by the thousand: it dials, keeps alive, and passes bytes both ways. */
import { connect, type Socket } from 'node:net';
import type { Capabilities } from '../../shared/bgp/capabilities.ts';
import { Framer, type MessageSink, nameMessageType } from '../../shared/bgp/framer.ts';
import { encodeMessage, KEEPALIVE, NOTIFICATION, OPEN, UPDATE } from '../../shared/bgp/header.ts';
import { asnOf } from '../../shared/bgp/negotiation.ts';
import {
  ADMINISTRATIVE_SHUTDOWN,
  cease,
  decodeNotification,
  describeNotification,
  encodeNotification,
  OPEN_MESSAGE_ERROR,
} from '../../shared/bgp/notification.ts';
import { decodeOpen, encodeOpen, type Open } from '../../shared/bgp/open.ts';
import {} from '../../shared/bgp/update/as-path.ts';
import { MP_UNREACH_NLRI, OPTIONAL } from '../../shared/bgp/update/attribute.ts';
import { type Endpoint, formatEndpoint } from '../../shared/net/address.ts';
import { bytesOf } from '../../shared/net/bytes.ts';
import { type Family, IPV4_UNICAST } from '../../shared/net/family.ts';
import { messageOf } from '../../shared/telemetry/log.ts';
import { AS_TRANS } from '../../shared/net/numbers.ts';

export interface PeerOptions {
  readonly target: Endpoint;
  /** Without one, the system chooses. */
  readonly localAddress?: string | undefined;
  /** `target` waits for the target's OPEN, and answers with the same AS. */
  readonly asn: number | 'target';
  readonly identifier: number;
  readonly families: readonly Family[];
  readonly addPath?: { readonly send: boolean; readonly receive: boolean };
  /** Offered besides the families, four-octet AS numbers and ADD-PATH. */
  readonly capabilities?: Capabilities;
  readonly holdTime?: number;
}

export interface PeerListener {
  /** Called once for each read, before its messages. */
  arriving?(): void;
  /** Takes the body of an UPDATE, which is valid only during the call. Throwing ends the session. */
  update?(bytes: DataView, start: number, end: number): void;
  /** An established session has ended, and not by `close` or `destroy`. */
  closed(error: SessionError): void;
}

export class SessionError extends Error {
  /** Whether another attempt may succeed without anyone changing anything. */
  readonly passing: boolean;

  constructor(message: string, passing: boolean) {
    super(message);
    this.passing = passing;
  }
}

const DEFAULT_HOLD_TIME = 180;
const OPEN_TIMEOUT_MS = 60_000;
const CLOSE_TIMEOUT_MS = 5000;
const KEEPALIVES_PER_HOLD_TIME = 3;
const KEEPALIVE_MESSAGE = encodeMessage(KEEPALIVE, []);
/** Reads are handled one at a time, so all sessions of a process share one buffer. */
const READ_BUFFER = new Uint8Array(1 << 18);

const LASTING_PROBLEMS: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'nothing listens there',
  EADDRNOTAVAIL: 'the source address is not one of this host; add it to an interface',
  EINVAL: 'the source address cannot reach the target',
  ENETUNREACH: 'there is no route to the target',
  EHOSTUNREACH: 'the target is unreachable',
  ENOTFOUND: 'the name has no address',
  EMFILE: 'this process may open no more sockets; raise "ulimit -n"',
};

/** RFC 4724 §2. */
export function endOfRib(family: Family): Uint8Array {
  const { afi, safi } = family;
  const attributes =
    family === IPV4_UNICAST ? [] : [OPTIONAL, MP_UNREACH_NLRI, 3, afi >> 8, afi & 0xff, safi];
  return encodeMessage(UPDATE, [0, 0, 0, attributes.length, ...attributes]);
}

function openOf(asn: number, { identifier, families, addPath, capabilities, holdTime }: PeerOptions): Open {
  const wantsAddPath = addPath && (addPath.send || addPath.receive);
  return {
    myAs: asn > 0xffff ? AS_TRANS : asn,
    holdTime: holdTime ?? DEFAULT_HOLD_TIME,
    id: identifier,
    capabilities: {
      multiprotocol: families,
      fourOctetAs: asn,
      ...(wantsAddPath && { addPath: families.map(({ afi, safi }) => ({ afi, safi, ...addPath })) }),
      ...capabilities,
    },
  };
}

export class SyntheticPeer implements MessageSink {
  readonly #options: PeerOptions;
  readonly #listener: PeerListener;
  readonly #socket: Socket;
  readonly #framer = new Framer();
  #remote: Open | undefined;
  /** Set until the session is established. */
  #opening: { resolve(peer: SyntheticPeer): void; reject(error: SessionError): void } | undefined;
  #timer: NodeJS.Timeout;
  #silentTicks = 0;
  #paused = false;
  #ended = false;

  /** Resolves once the session is established. Rejects with a `SessionError`. */
  static connect(options: PeerOptions, listener: PeerListener): Promise<SyntheticPeer> {
    const peer = new SyntheticPeer(options, listener);
    return new Promise((resolve, reject) => (peer.#opening = { resolve, reject }));
  }

  private constructor(options: PeerOptions, listener: PeerListener) {
    this.#options = options;
    this.#listener = listener;
    const { target, localAddress } = options;
    const onread = { buffer: READ_BUFFER, callback: (length: number) => this.#read(length) };
    this.#socket = connect({ ...target, localAddress, noDelay: true, onread })
      .on('error', ({ code = '', message }: NodeJS.ErrnoException) => {
        this.#fail(LASTING_PROBLEMS[code] ?? message, !(code in LASTING_PROBLEMS));
      })
      .on('close', () => this.#fail('the target closed the connection', true));
    if (options.asn !== 'target') this.send(encodeOpen(openOf(options.asn, options)));
    this.#timer = setTimeout(
      () => this.#fail(`no answer in ${OPEN_TIMEOUT_MS / 1000} s`, true),
      OPEN_TIMEOUT_MS,
    );
  }

  /** The target's OPEN. */
  get remote(): Open {
    return this.#remote!;
  }

  /** Bytes that the kernel has not taken yet. */
  get queuedBytes(): number {
    return this.#socket.writableLength;
  }

  /** The first thing that we asked for and the target did not offer, in words. */
  lacking(): string | null {
    const { multiprotocol = [IPV4_UNICAST], fourOctetAs, addPath = [] } = this.remote.capabilities;
    const { families, addPath: wanted } = this.#options;
    if (fourOctetAs === undefined) return 'four-octet AS numbers';
    for (const { name, afi, safi } of families) {
      if (!multiprotocol.some((family) => family.afi === afi && family.safi === safi)) return name;
      const theirs = addPath.find((family) => family.afi === afi && family.safi === safi);
      if ((wanted?.receive && !theirs?.send) || (wanted?.send && !theirs?.receive))
        return `ADD-PATH for ${name}`;
    }
    return null;
  }

  /** Queues whole messages, which must not change afterwards. It does nothing once the session has ended. */
  send(messages: Uint8Array): void {
    if (!this.#ended) this.#socket.write(messages);
  }

  /** Resolves once the kernel has taken all that was sent, or the session has ended. */
  drained(): Promise<void> {
    if (this.#ended || this.queuedBytes === 0) return Promise.resolve();
    return new Promise((resolve) => this.#socket.write('', () => resolve()));
  }

  /** Stops reading, as a stuck router does, but goes on sending KEEPALIVEs. */
  pause(): void {
    this.#paused = true;
    this.#socket.pause();
  }

  resume(): void {
    this.#paused = false;
    this.#socket.resume();
  }

  /** Sends a Cease after what is queued, and resolves once the connection is closed. */
  async close(reason = ''): Promise<void> {
    if (this.#ended) return;
    this.#ended = true;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.destroy(), CLOSE_TIMEOUT_MS);
    this.#socket.resume().end(encodeNotification(cease(ADMINISTRATIVE_SHUTDOWN, reason)));
    await new Promise((resolve) => this.#socket.once('close', resolve));
    this.destroy();
  }

  /** Drops the connection without a word, as a router that crashes does. */
  destroy(): void {
    this.#ended = true;
    clearTimeout(this.#timer);
    this.#socket.destroy();
  }

  message(type: number, bytes: DataView, start: number, end: number): boolean {
    if (type === UPDATE && !this.#opening) this.#listener.update?.(bytes, start, end);
    else if (type === NOTIFICATION) {
      const notification = decodeNotification(bytesOf(bytes, start, end));
      this.#fail(
        `the target sent ${describeNotification(notification)}`,
        notification.code !== OPEN_MESSAGE_ERROR,
      );
    } else if (type === OPEN && !this.#remote) this.#accept(decodeOpen(bytesOf(bytes, start, end)));
    else if (type === KEEPALIVE && this.#remote && this.#opening) this.#establish();
    else if (type === OPEN || this.#opening) throw new Error(`${nameMessageType(type)} came out of turn`);
    return !this.#ended;
  }

  #read(length: number): boolean {
    if (this.#ended) return true;
    this.#silentTicks = 0;
    this.#listener.arriving?.();
    try {
      this.#framer.push(READ_BUFFER.subarray(0, length), this);
    } catch (error) {
      this.#fail(messageOf(error), false);
    }
    return true;
  }

  #accept(remote: Open): void {
    this.#remote = remote;
    if (this.#options.asn === 'target') this.send(encodeOpen(openOf(asnOf(remote), this.#options)));
    this.send(KEEPALIVE_MESSAGE);
  }

  #establish(): void {
    clearTimeout(this.#timer);
    const holdTime = Math.min(this.remote.holdTime, this.#options.holdTime ?? DEFAULT_HOLD_TIME);
    if (holdTime > 0) {
      this.#timer = setInterval(() => this.#tick(holdTime), (1000 * holdTime) / KEEPALIVES_PER_HOLD_TIME);
    }
    this.#opening?.resolve(this);
    this.#opening = undefined;
  }

  /** Counting ticks, not time, spares the target when it was this process that stalled. */
  #tick(holdTime: number): void {
    this.send(KEEPALIVE_MESSAGE);
    if (!this.#paused && ++this.#silentTicks > KEEPALIVES_PER_HOLD_TIME) {
      this.#fail(`the target was silent for the hold time of ${holdTime} s`, true);
    }
  }

  #fail(reason: string, passing: boolean): void {
    if (this.#ended) return;
    this.destroy();
    const { localAddress, target } = this.#options;
    const session = `session ${localAddress ? `from ${localAddress} ` : ''}to ${formatEndpoint(target)}`;
    if (this.#opening) this.#opening.reject(new SessionError(`no ${session}: ${reason}`, passing));
    else this.#listener.closed(new SessionError(`the ${session} ended: ${reason}`, passing));
  }
}
