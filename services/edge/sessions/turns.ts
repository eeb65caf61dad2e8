/** Shares each turn of the event loop among sockets, so that no flood keeps other peers or timers waiting. */

const BYTES_PER_READER = 256 * 1024;
const BYTES_PER_TURN = 2 * 1024 * 1024;
/** A KEEPALIVE or a lone UPDATE does not queue behind other peers' tables. */
const SMALL_READ_BYTES = 512;

export interface Reader {
  /** Its turn has come. */
  read(): void;
}

export class Turns {
  readonly #spent = new Map<Reader, number>();
  #total = 0;
  #waiting = new Set<Reader>();
  #scheduled = false;

  /** Whether the reader may work through so many bytes now. If not, it is called in a later turn. */
  take(reader: Reader, bytes: number): boolean {
    const spent = this.#spent.get(reader) ?? 0;
    if (spent >= BYTES_PER_READER || (this.#total >= BYTES_PER_TURN && bytes > SMALL_READ_BYTES)) {
      this.wait(reader);
      return false;
    }
    this.#spent.set(reader, spent + bytes);
    this.#total += bytes;
    this.#schedule();
    return true;
  }

  wait(reader: Reader): void {
    this.#waiting.add(reader);
    this.#schedule();
  }

  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    setImmediate(() => {
      const readers = this.#waiting;
      [this.#scheduled, this.#total, this.#waiting] = [false, 0, new Set()];
      this.#spent.clear();
      for (const reader of readers) reader.read();
    });
  }
}
