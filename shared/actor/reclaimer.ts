import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const BURST_MS = 100;
const QUIET_MS = 200;

let collect: (() => void) | undefined;

/**
 * Collects garbage once a burst of work is over. A burst leaves socket buffers and outgrown columns behind, and with
 * so little on the heap, nothing else would make V8 free them.
 */
export class Reclaimer {
  #busyMs = 0;
  #timer: NodeJS.Timeout | undefined;

  worked(ms: number): void {
    this.#busyMs += ms;
    if (this.#timer) this.#timer.refresh();
    else if (this.#busyMs >= BURST_MS) this.#timer = setTimeout(() => this.#reclaim(), QUIET_MS).unref();
  }

  #reclaim(): void {
    this.#timer = undefined;
    this.#busyMs = 0;
    if (!collect) {
      setFlagsFromString('--expose-gc');
      collect = runInNewContext('gc') as () => void;
    }
    collect();
  }
}
