/** A shared channel: a frame reaches every node in range, and a node waits while it hears another. Nothing collides. */
import type { Random } from '../../net/random.ts';
import type { Frame } from '../host.ts';
import type { Clock } from './clock.ts';
import type { Waypoint } from './waypoint.ts';

/** 802.11 at 2 Mbit/s: a frame's preamble and header, and the longest first back-off. */
const MS_PER_BYTE = 8 / 2000;
const FRAME_MS = 0.33;
const BACKOFF_MS = 0.62;
const QUEUE_FRAMES = 50;

export interface Listener {
  /** The frame has been sent, and these nodes have heard it. */
  carried(sender: number, frame: Frame, hearers: readonly number[]): void;
  overflowed(): void;
}

export class Radio {
  readonly #clock: Clock;
  readonly #places: readonly Waypoint[];
  readonly #range: number;
  readonly #random: Random;
  readonly #listener: Listener;
  readonly #queues: Frame[][];
  readonly #busyUntil: Float64Array;

  constructor(clock: Clock, places: readonly Waypoint[], range: number, random: Random, listener: Listener) {
    this.#clock = clock;
    this.#places = places;
    this.#range = range;
    this.#random = random;
    this.#listener = listener;
    this.#queues = places.map(() => []);
    this.#busyUntil = new Float64Array(places.length);
  }

  transmit(sender: number, frame: Frame): void {
    const queue = this.#queues[sender]!;
    if (queue.length >= QUEUE_FRAMES) this.#listener.overflowed();
    else if (queue.push(frame) === 1) this.#contend(sender);
  }

  /** The fewest hops between two nodes at this moment, or undefined if there is no path. */
  distance(from: number, to: number): number | undefined {
    this.#move();
    const hops = new Map([[from, 0]]);
    for (const [node, count] of hops) {
      if (node === to) return count;
      for (const next of this.#inRange(node)) if (!hops.has(next)) hops.set(next, count + 1);
    }
    return undefined;
  }

  #move(): void {
    for (const place of this.#places) place.moveTo(this.#clock.now);
  }

  #inRange(node: number): number[] {
    const [{ x, y }, near] = [this.#places[node]!, [] as number[]];
    for (let n = 0; n < this.#places.length; n++) {
      const other = this.#places[n]!;
      if (n !== node && (other.x - x) ** 2 + (other.y - y) ** 2 <= this.#range ** 2) near.push(n);
    }
    return near;
  }

  #contend(sender: number): void {
    const wait = Math.max(0, this.#busyUntil[sender]! - this.#clock.now) + BACKOFF_MS * this.#random();
    this.#clock.after(wait, () => {
      if (this.#busyUntil[sender]! > this.#clock.now) this.#contend(sender);
      else this.#send(sender);
    });
  }

  #send(sender: number): void {
    const queue = this.#queues[sender]!;
    const frame = queue[0]!;
    const ms = FRAME_MS + MS_PER_BYTE * frame.bytes.length;
    this.#move();
    const hearers = this.#inRange(sender);
    for (const node of hearers)
      this.#busyUntil[node] = Math.max(this.#busyUntil[node]!, this.#clock.now + ms);
    this.#clock.after(ms, () => {
      queue.shift();
      if (queue.length > 0) this.#contend(sender);
      this.#listener.carried(sender, frame, hearers);
    });
  }
}
