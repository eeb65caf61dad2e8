/** An actor's end of `watch`. A tap exists only while its watcher keeps polling, and holds one batch at most. */
import type { EventBatch, EventPoll } from './events.ts';

type Event = EventBatch['events'][number];

/** How long a poll waits for an event, and how long a tap waits for the next poll. */
const POLL_MS = 1000;
const LEASE_MS = 5000;
const MAX_TAPS = 64;
/** Of attributes, which are a few times longer as text. */
const BATCH_BYTES = 192 << 10;
const EVENT_BYTES = 48;

export interface EventSink {
  /** `describe` is called only if there is room for an event with so many bytes of its own. */
  offer(bytes: number, describe: () => Event): void;
}

/** Starts offering events, and returns the function that stops it. */
export type EventSource = (sink: EventSink) => () => void;

class Tap implements EventSink {
  #events: Event[] = [];
  #bytes = 0;
  #omitted = 0;
  #wake: (() => void) | undefined;

  offer(bytes: number, describe: () => Event): void {
    if (this.#bytes + bytes + EVENT_BYTES > BATCH_BYTES) this.#omitted++;
    else {
      this.#bytes += bytes + EVENT_BYTES;
      this.#events.push(describe());
    }
    this.#wake?.();
    this.#wake = undefined;
  }

  async take(fresh: boolean): Promise<EventBatch> {
    if (!fresh && this.#events.length + this.#omitted === 0) {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => (timer = setTimeout((this.#wake = resolve), POLL_MS).unref()));
      clearTimeout(timer);
    }
    const batch = { fresh, events: this.#events, omitted: this.#omitted };
    [this.#events, this.#bytes, this.#omitted] = [[], 0, 0];
    return batch;
  }
}

export class Taps {
  readonly #open = new Map<string, { readonly tap: Tap; readonly lease: NodeJS.Timeout }>();

  poll({ watcher }: Pick<EventPoll, 'watcher'>, source: EventSource): Promise<EventBatch> {
    const open = this.#open.get(watcher);
    if (open) {
      open.lease.refresh();
      return open.tap.take(false);
    }
    if (this.#open.size >= MAX_TAPS) throw new Error(`it has ${MAX_TAPS} watchers already`);
    const tap = new Tap();
    const stop = source(tap);
    const lease = setTimeout(() => {
      stop();
      this.#open.delete(watcher);
    }, LEASE_MS).unref();
    this.#open.set(watcher, { tap, lease });
    return tap.take(true);
  }
}
