/** A window on a stream of chunks, for parsers that need a number of bytes in one piece. */
export class Lookahead {
  /** What has arrived and is not yet consumed. Never written to, so views of it stay good. */
  bytes: Uint8Array = new Uint8Array(0);
  consumed = 0;
  readonly #chunks: AsyncIterator<Uint8Array>;

  constructor(chunks: AsyncIterable<Uint8Array>) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  /** Waits until the window holds `count` bytes; false if the stream ends first. */
  async fill(count: number): Promise<boolean> {
    const parts = this.bytes.length > 0 ? [this.bytes] : [];
    let held = this.bytes.length;
    try {
      while (held < count) {
        const next = await this.#chunks.next();
        if (next.done) return false;
        parts.push(next.value);
        held += next.value.length;
      }
      return true;
    } finally {
      this.bytes = parts.length === 1 ? parts[0]! : Buffer.concat(parts);
    }
  }

  skip(count: number): void {
    this.bytes = this.bytes.subarray(count);
    this.consumed += count;
  }

  /** Whether the window starts with these bytes, written as Latin-1. */
  startsWith(magic: string, at = 0): boolean {
    return String.fromCharCode(...this.bytes.subarray(at, at + magic.length)) === magic;
  }

  async close(): Promise<void> {
    await this.#chunks.return?.();
  }
}
