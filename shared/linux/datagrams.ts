/** Many datagrams in one system call: recvmmsg(2) and sendmmsg(2), as 64-bit Linux lays them out. */
import { closeSync } from 'node:fs';
import { addressOf, pollReadable, systemCall } from './libc.ts';
import { LITTLE_ENDIAN } from './socket-options.ts';

const BATCH = 64;
const BATCHES_PER_TURN = 8;
/** `struct mmsghdr`, then what it points to: an iovec, an address and control messages. */
const HEADER_BYTES = 64;
const HEADER_AT = {
  name: 0,
  nameLength: 8,
  vector: 16,
  vectorLength: 24,
  control: 32,
  controlLength: 40,
  length: 56,
};
const VECTOR_BYTES = 16;
const NAME_BYTES = 32;
const CONTROL_BYTES = 128;
/** Free before each received datagram, for the header that an IPv6 raw socket leaves out. */
const HEADROOM = 64;
export const MAX_DATAGRAM_BYTES = 0xffff + 40;
const SLOT_BYTES = 0x1_1000;

const recvmmsg = systemCall('int recvmmsg(int, void *, unsigned int, int, void *)');
const sendmmsg = systemCall('int sendmmsg(int, void *, unsigned int, int)');

/** The memory of one call. Pages that no datagram reaches are never touched, and cost nothing. */
export class Slots {
  readonly bytes = new Uint8Array(new ArrayBuffer(BATCH * (HEADER_BYTES + SLOT_BYTES)));
  readonly view = new DataView(this.bytes.buffer);

  constructor() {
    if (!process.arch.endsWith('64')) throw new Error('packet sockets need a 64-bit system');
    const base = addressOf(this.bytes);
    const point = (at: number, to: number): void =>
      this.view.setBigUint64(at, BigInt(base + to), LITTLE_ENDIAN);
    for (let n = 0; n < BATCH; n++) {
      const header = n * HEADER_BYTES;
      point(header + HEADER_AT.name, this.nameAt(n));
      point(header + HEADER_AT.vector, this.#vectorAt(n));
      point(header + HEADER_AT.control, this.controlAt(n));
      point(this.#vectorAt(n), this.dataAt(n));
      this.#setSize(header + HEADER_AT.vectorLength, 1);
      this.prepare(n, MAX_DATAGRAM_BYTES, CONTROL_BYTES);
    }
  }

  nameAt(n: number): number {
    return this.#vectorAt(n) + VECTOR_BYTES;
  }

  controlAt(n: number): number {
    return this.nameAt(n) + NAME_BYTES;
  }

  dataAt(n: number): number {
    return this.controlAt(n) + CONTROL_BYTES + HEADROOM;
  }

  length(n: number): number {
    return this.view.getUint32(n * HEADER_BYTES + HEADER_AT.length, LITTLE_ENDIAN);
  }

  controlLength(n: number): number {
    return this.sizeAt(n * HEADER_BYTES + HEADER_AT.controlLength);
  }

  /** Reads a `size_t` that is known to be small. */
  sizeAt(at: number): number {
    return this.view.getUint32(LITTLE_ENDIAN ? at : at + 4, LITTLE_ENDIAN);
  }

  prepare(n: number, dataBytes: number, controlBytes: number): void {
    this.view.setUint32(n * HEADER_BYTES + HEADER_AT.nameLength, NAME_BYTES, LITTLE_ENDIAN);
    this.#setSize(n * HEADER_BYTES + HEADER_AT.controlLength, controlBytes);
    this.#setSize(this.#vectorAt(n) + 8, dataBytes);
  }

  #vectorAt(n: number): number {
    return BATCH * HEADER_BYTES + n * SLOT_BYTES;
  }

  #setSize(at: number, size: number): void {
    this.view.setUint32(LITTLE_ENDIAN ? at : at + 4, size, LITTLE_ENDIAN);
  }
}

export interface Closable {
  close(): void;
}

/** Calls `drain` whenever the descriptor is readable, also after an error on it. Closing closes the descriptor. */
export function watchDescriptor(fd: number, drain: () => boolean): Closable {
  const ready = (status: number): void => {
    const usable = drain();
    if (status >= 0 || closed) return;
    poll.close();
    if (usable) poll = pollReadable(fd, ready);
  };
  let closed = false;
  let poll = pollReadable(fd, ready);
  return {
    close: () => {
      closed = true;
      poll.close();
      closeSync(fd);
    },
  };
}

let incoming: Slots | undefined;

/** Calls `visit` with the slot of each datagram that arrives. All sockets share the slots. */
export function receiveDatagrams(fd: number, visit: (slots: Slots, n: number) => void): Closable {
  const slots = (incoming ??= new Slots());
  return watchDescriptor(fd, () => {
    for (let left = BATCHES_PER_TURN, count = BATCH; left > 0 && count === BATCH; left--) {
      try {
        count = recvmmsg(fd, slots.bytes, BATCH, 0, null);
      } catch {
        // Nothing is waiting, or the socket reported once that its link went down.
        break;
      }
      for (let n = 0; n < count; n++) {
        visit(slots, n);
        slots.prepare(n, MAX_DATAGRAM_BYTES, CONTROL_BYTES);
      }
    }
    return true;
  });
}

/** Gathers datagrams, and sends them in order: when the batch is full, or at the end of the current task. */
export class DatagramSender implements Closable {
  readonly #fd: number;
  readonly #refused: (code: string) => void;
  readonly #slots = new Slots();
  #count = 0;
  #closed = false;

  /** `refused` is called with the error code of each datagram that the kernel does not take. */
  constructor(fd: number, refused: (code: string) => void) {
    this.#fd = fd;
    this.#refused = refused;
  }

  /** Copies both. `address` is a `struct sockaddr`. */
  send(datagram: Uint8Array, address: Uint8Array): void {
    if (this.#closed) return this.#refused('EBADF');
    if (datagram.length > MAX_DATAGRAM_BYTES) return this.#refused('EMSGSIZE');
    const [slots, n] = [this.#slots, this.#count++];
    slots.bytes.set(address, slots.nameAt(n));
    slots.bytes.set(datagram, slots.dataAt(n));
    slots.prepare(n, datagram.length, 0);
    if (this.#count === BATCH) this.#flush();
    else if (n === 0) queueMicrotask(() => this.#flush());
  }

  close(): void {
    this.#flush();
    this.#closed = true;
    closeSync(this.#fd);
  }

  #flush(): void {
    for (let n = 0; n < this.#count;) {
      try {
        n += sendmmsg(this.#fd, this.#slots.bytes.subarray(n * HEADER_BYTES), this.#count - n, 0);
      } catch (error) {
        this.#refused((error as NodeJS.ErrnoException).code ?? 'EIO');
        n++;
      }
    }
    this.#count = 0;
  }
}
