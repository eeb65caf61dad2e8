/** Ends connections so that a last NOTIFICATION arrives, in bounded time and with bounded descriptors. */
import type { Socket } from 'node:net';
import { cease, CONNECTION_REJECTED, encodeNotification } from '../../../shared/bgp/notification.ts';

const REJECTION = encodeNotification(cease(CONNECTION_REJECTED, 'not admitted'));
const LINGER_MS = 2000;
const MAX_LINGERING = 4096;

/** A FIN would wait behind the queue of a peer that does not read. */
function abort(socket: Socket): void {
  if (socket.writableLength > 0) socket.resetAndDestroy();
  else socket.destroy();
}

export class Hangups {
  readonly #lingering = new Set<Promise<void>>();

  end(socket: Socket, farewell: Uint8Array | null): void {
    socket.on('error', () => socket.destroy());
    if (!socket.writable || socket.connecting) {
      socket.destroy();
      return;
    }
    if (farewell) socket.write(farewell);
    if (this.#lingering.size >= MAX_LINGERING) {
      socket.destroy();
      return;
    }
    // To close with bytes unread would reset the connection, and lose what the kernel has yet to send.
    socket.end().resume();
    const timer = setTimeout(() => abort(socket), LINGER_MS);
    const closed = new Promise<void>((resolve) => {
      socket.once('close', () => {
        clearTimeout(timer);
        this.#lingering.delete(closed);
        resolve();
      });
    });
    this.#lingering.add(closed);
  }

  /** RFC 4486 §4 */
  reject(socket: Socket): void {
    this.end(socket, REJECTION);
  }

  async finished(): Promise<void> {
    await Promise.all(this.#lingering);
  }
}
