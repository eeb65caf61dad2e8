/** One TCP connection: bytes in to messages, and the outlet for bytes out. */
import type { Socket } from 'node:net';
import type { Outlet, RouteSession } from '../../../shared/bgp/exchange.ts';
import { Framer, type MessageSink } from '../../../shared/bgp/framer.ts';
import { UPDATE } from '../../../shared/bgp/header.ts';
import { bytesOf } from '../../../shared/net/bytes.ts';
import type { Reader, Turns } from './turns.ts';

export interface ConnectionOwner {
  /** Any message but an UPDATE for `routes`. */
  message(type: number, body: Uint8Array): void;
  /** Once for each read that held UPDATE messages. */
  updated(count: number): void;
  /** The kernel took a write. */
  sent(): void;
  /** The connection ended, and all that came before has been delivered. */
  lost(reason: string): void;
  failed(error: unknown): void;
}

export class Connection implements MessageSink, Outlet, Reader {
  readonly socket: Socket;
  readonly framer = new Framer();
  routes: RouteSession | null = null;
  bytesSent = 0;
  readonly #owner: ConnectionOwner;
  readonly #turns: Turns;
  readonly #unread: Uint8Array[] = [];
  #updates = 0;
  #suspended = false;
  #detached = false;
  #backedUp = false;
  #endedBy: string | null = null;

  constructor(socket: Socket, turns: Turns, owner: ConnectionOwner) {
    this.socket = socket;
    this.#turns = turns;
    this.#owner = owner;
    socket.setNoDelay(true);
    socket.on('data', (chunk: Uint8Array) => {
      if (this.#detached) return;
      this.#unread.push(chunk);
      this.read();
    });
    socket.on('end', () => this.#ended('the peer closed the connection'));
    socket.on('error', ({ code, message, syscall }: NodeJS.ErrnoException) => {
      const failure =
        syscall === 'connect' || syscall === 'bind' ? 'cannot connect' : 'the connection failed';
      this.#ended(`${failure}: ${code ?? message}`);
    });
    socket.on('close', () => this.#ended('the connection closed'));
    socket.resume();
  }

  get queuedBytes(): number {
    return this.socket.writableLength;
  }

  /** Bytes have arrived that wait for their turn. */
  get behind(): boolean {
    return this.#unread.length > 0;
  }

  write(buffers: readonly Uint8Array[]): void {
    const { socket } = this;
    if (this.#detached || !socket.writable) return;
    socket.cork();
    for (let n = 0; n < buffers.length; n++) {
      const buffer = buffers[n]!;
      this.bytesSent += buffer.length;
      socket.write(buffer, n === buffers.length - 1 ? this.#written : undefined);
    }
    socket.uncork();
    if (socket.writableLength > 0) this.#backedUp = true;
  }

  /** Delivers no message after the current one, until `resume`. */
  suspend(): void {
    this.#suspended = true;
  }

  resume(): void {
    this.#suspended = false;
    this.#turns.wait(this);
  }

  /** The owner hears nothing more, and writes are ignored. */
  detach(): void {
    this.#detached = true;
    this.routes = null;
    this.#unread.length = 0;
  }

  read(): void {
    while (!this.#detached && this.#unread.length > 0) {
      if (this.#suspended || !this.#turns.take(this, this.#unread[0]!.length)) {
        this.socket.pause();
        return;
      }
      this.#frame(this.#unread.shift()!);
    }
    if (this.#detached) return;
    if (this.#endedBy === null) this.socket.resume();
    else this.#owner.lost(this.#endedBy);
  }

  message(type: number, bytes: DataView, start: number, end: number): boolean {
    if (type === UPDATE && this.routes !== null) {
      this.#updates++;
      this.routes.update(bytes, start, end);
    } else {
      this.#owner.message(type, bytesOf(bytes, start, end));
    }
    return !this.#detached && !this.#suspended;
  }

  #frame(chunk: Uint8Array): void {
    try {
      const taken = this.framer.push(chunk, this);
      if (taken < chunk.length && !this.#detached) this.#unread.unshift(chunk.subarray(taken));
    } catch (error) {
      this.#owner.failed(error);
    }
    if (this.#updates > 0) this.#owner.updated(this.#updates);
    this.#updates = 0;
  }

  #ended(reason: string): void {
    this.#endedBy ??= reason;
    this.read();
  }

  readonly #written = (error?: Error | null): void => {
    if (error || this.#detached) return;
    this.#owner.sent();
    if (!this.#backedUp || this.socket.writableLength > 0) return;
    this.#backedUp = false;
    try {
      this.routes?.drained();
    } catch (defect) {
      this.#owner.failed(defect);
    }
  };
}
