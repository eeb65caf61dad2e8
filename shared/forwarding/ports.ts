import type { Closable } from '../linux/datagrams.ts';
import { SENT_MARK, steerInto } from '../linux/netlink/steering.ts';
import {
  PacketSender,
  receiveOnLink,
  receiveRaw,
  type Arrival,
  type Receiver,
} from '../linux/packet-sockets.ts';
import { Tun } from '../linux/tun.ts';
import type { Port } from './contract.ts';

/** By the kernel's error code. */
const REASONS: Readonly<Record<string, string>> = {
  EMSGSIZE: 'too-big',
  ENETUNREACH: 'no-route',
  EHOSTUNREACH: 'no-route',
  ENETDOWN: 'link-down',
  ENXIO: 'link-down',
  EAGAIN: 'send-queue-full',
  ENOBUFS: 'send-queue-full',
  EPERM: 'filtered',
};

/** One protocol's sockets and TUN device. */
export class Ports implements Closable {
  readonly sender: PacketSender;
  readonly #drop: (reason: string, count?: number) => void;
  readonly #opened: Closable[] = [];
  readonly #overruns = new Map<Receiver, number>();
  #tun: Tun | undefined;

  constructor(drop: (reason: string, count?: number) => void) {
    this.#drop = drop;
    this.sender = new PacketSender((code) => this.#refused(code), SENT_MARK);
  }

  /** `protocol` and `place` mark the routes and rules. @throws a sentence if the system refuses. */
  open(port: Port, protocol: number, place: number, receive: (arrival: Arrival) => void): void {
    if (port.kind === 'tun') {
      this.#opened.push((this.#tun = new Tun(port.device, receive)));
      this.#opened.push(steerInto(this.#tun.link, port, protocol, place));
    } else {
      const socket =
        port.kind === 'raw' ? receiveRaw(port.version, port.protocol, receive) : receiveOnLink(port, receive);
      this.#opened.push(socket);
      this.#overruns.set(socket, 0);
    }
  }

  deliver(packet: Uint8Array): void {
    try {
      if (this.#tun) this.#tun.deliver(packet);
      else this.#drop('no-device');
    } catch (error) {
      this.#refused((error as NodeJS.ErrnoException).code ?? '');
    }
  }

  /** Counts what the kernel has dropped at the sockets since the last call. */
  countOverruns(): void {
    for (const [socket, counted] of this.#overruns) {
      const { overruns } = socket;
      if (overruns > counted) this.#drop('socket-overrun', overruns - counted);
      this.#overruns.set(socket, overruns);
    }
  }

  close(): void {
    this.sender.close();
    this.closeReceivers();
  }

  /** Closes all that `open` has opened. */
  closeReceivers(): void {
    this.#tun = undefined;
    this.#overruns.clear();
    for (const opened of this.#opened.splice(0).reverse()) opened.close();
  }

  #refused(code: string): void {
    this.#drop(REASONS[code] ?? 'refused');
  }
}
