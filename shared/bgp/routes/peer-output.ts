import type { Outlet } from '../exchange.ts';

/** Messages on their way to one peer. What gathers during a turn goes out in one write. */
export class PeerOutput {
  readonly peer: string;
  /** All that `send` has been given. */
  sentBytes = 0;
  readonly #outlet: Outlet;
  readonly #unflushed: Set<PeerOutput>;
  #buffers: Uint8Array[] = [];
  #bytes = 0;

  /** The output puts itself into `unflushed` whenever it has something to write. */
  constructor(peer: string, outlet: Outlet, unflushed: Set<PeerOutput>) {
    this.peer = peer;
    this.#outlet = outlet;
    this.#unflushed = unflushed;
  }

  get queuedBytes(): number {
    return this.#bytes + this.#outlet.queuedBytes;
  }

  /** Whether the peer has yet to read enough for the kernel to take more. */
  get blocked(): boolean {
    return this.#outlet.queuedBytes > 0;
  }

  send(messages: Uint8Array): void {
    if (messages.length === 0) return;
    if (this.#bytes === 0) this.#unflushed.add(this);
    this.#buffers.push(messages);
    this.#bytes += messages.length;
    this.sentBytes += messages.length;
  }

  /** Returns the number of bytes. */
  flush(): number {
    const [buffers, bytes] = [this.#buffers, this.#bytes];
    this.discard();
    this.#outlet.write(buffers);
    return bytes;
  }

  discard(): void {
    this.#unflushed.delete(this);
    this.#buffers = [];
    this.#bytes = 0;
  }
}
