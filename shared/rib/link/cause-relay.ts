import type { Claim } from '../../bus/roster.ts';
import { advance, type Cause } from '../../telemetry/cause.ts';
import { preciseNow } from '../../telemetry/clock.ts';
import type { Tracing } from '../../telemetry/telemetry.ts';
import type { OpenTrace } from '../../telemetry/tracer.ts';
import type { RouteTable } from '../route-table.ts';
import type { Feeds } from './feed-meter.ts';
import type { RouteCursor } from './route-cursor.ts';

const MAX_HELD = 16_384;

/** A partition's part in traces: it passes causes on behind its decisions, and traces its own recovery. */
export class CauseRelay {
  /** Of its recovery. */
  readonly traceId: string | undefined;
  readonly #tracing: Tracing;
  readonly #index: number;
  readonly #tables: readonly RouteTable[];
  #held: Cause[] = [];
  #recovery: OpenTrace | undefined;

  constructor(tracing: Tracing, { index, count }: Claim, tables: readonly RouteTable[]) {
    this.#tracing = tracing;
    this.#index = index;
    this.#tables = tables;
    const { tracer } = tracing;
    if (tracer.enabled)
      this.#recovery = tracer.start('partition recovery', { partition: index, partitions: count });
    this.traceId = this.#recovery?.traceId;
  }

  /** To be called before the batch is applied. */
  arrived(causes: readonly Cause[]): void {
    if (this.#held.length >= MAX_HELD) return;
    const endMs = preciseNow();
    for (const cause of causes)
      this.#held.push(advance(cause, this.#tracing.tracer.place, { name: 'bus', endMs }));
  }

  get pending(): boolean {
    return this.#held.length > 0 || this.#recovery !== undefined;
  }

  /** To be called when all that has arrived is decided. Returns whether the edges have more to be sent. */
  decided(feeds: Iterable<Feeds>): boolean {
    const cursors: RouteCursor[] = [];
    for (const { producer } of feeds) if (producer.cursor) cursors.push(producer.cursor);
    if (cursors.length === 0) return false;
    const endMs = preciseNow();
    const held = this.#held;
    const step = { name: 'decision', endMs, attributes: { partition: this.#index, causes: held.length } };
    this.#held = [];
    this.#send(
      held.map((cause) => advance(cause, this.#tracing.tracer.place, step, held)),
      cursors,
    );
    if (this.#recovery) this.#recovered(this.#recovery, cursors, endMs);
    return true;
  }

  #recovered(trace: OpenTrace, cursors: readonly RouteCursor[], endMs: number): void {
    this.#recovery = undefined;
    trace.attributes.prefixes = this.#tables.reduce((sum, { prefixes }) => sum + prefixes.size, 0);
    trace.attributes.paths = this.#tables.reduce((sum, { paths }) => sum + paths, 0);
    trace.attributes.edges = cursors.length;
    const parentId = trace.span({ name: 'replay', startMs: trace.startMs, endMs }).spanId;
    this.#tracing.flights.launch(
      { trace, parentId, done: (at, error) => trace.end(at, error) },
      endMs,
      (cause) => {
        this.#send([cause], cursors);
        return 1;
      },
    );
  }

  #send(causes: readonly Cause[], cursors: readonly RouteCursor[]): void {
    const whole = causes.map((cause) => ({ ...cause, partition: this.#index, edges: cursors.length }));
    cursors[0]!.follow(whole);
    if (cursors.length === 1) return;
    // One edge is enough to take the spans so far back to the origin.
    const bare = whole.map((cause) =>
      cause.trail ? { ...cause, trail: { ...cause.trail, spans: [] } } : cause,
    );
    for (const cursor of cursors.slice(1)) cursor.follow(bare);
  }
}
