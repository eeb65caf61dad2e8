/** Turns what an entity reports into logs, metrics and traces. */
import { createHash } from 'node:crypto';
import { preciseNow } from '../telemetry/clock.ts';
import { type LogFields, type Logger, rateLimited } from '../telemetry/log.ts';
import type { Sample } from '../telemetry/metrics.ts';
import type { Tracer } from '../telemetry/tracer.ts';
import type { EventName, Host, SetupTrace } from './host.ts';

const LINES_PER_MINUTE = 20;
const TRACE_ID_DIGITS = 32;
const SPAN_ID_DIGITS = 16;
const ROUTINE: Partial<Record<EventName, 'debug' | 'info'>> = {
  'connection-up': 'info',
  'path-established': 'info',
  'path-repaired': 'info',
  'path-torn-down': 'info',
  'own-information': 'info',
  'excess-hits': 'info',
};

export class Observer implements Pick<Host, 'event' | 'count' | 'trace'> {
  readonly #log: Logger;
  readonly #tracer: Tracer;
  /** Each has its own allowance of lines, so that a flood of one does not hide the others. */
  readonly #events = new Map<EventName, { count: number; readonly log: Logger }>();
  readonly #messages = { sent: new Map<string, number>(), received: new Map<string, number>() };

  constructor(log: Logger, tracer: Tracer) {
    [this.#log, this.#tracer] = [log, tracer];
  }

  readonly event = (name: EventName, fields?: LogFields): void => {
    const record = this.#events.get(name) ?? {
      count: 0,
      log: rateLimited(this.#log, LINES_PER_MINUTE, 60_000),
    };
    this.#events.set(name, record);
    record.count++;
    record.log[ROUTINE[name] ?? 'warn']('IDPR event', { event: name, ...fields });
  };

  readonly count: Host['count'] = (direction, message) => {
    this.#messages[direction].set(message, (this.#messages[direction].get(message) ?? 0) + 1);
  };

  /** Its ids come from the SETUP, so every router on the path puts its part under the originator's. */
  readonly trace = ({ name, identity, startMs, endMs, attributes, steps, error }: SetupTrace): void => {
    if (!this.#tracer.enabled) return;
    const offset = preciseNow() - performance.now();
    const digest = identity === null ? undefined : createHash('sha256').update(identity).digest('hex');
    const trace = this.#tracer.start(name, attributes, startMs + offset, digest?.slice(0, TRACE_ID_DIGITS));
    if (digest) trace[name === 'idpr setup' ? 'spanId' : 'parentId'] = digest.slice(-SPAN_ID_DIGITS);
    for (const step of steps)
      trace.span({ ...step, startMs: step.startMs + offset, endMs: step.endMs + offset });
    trace.end(endMs + offset, error);
  };

  samples(): Sample[] {
    return [
      ...[...this.#events].map(([event, { count }]): Sample => [
        'mirrorball_idpr_events_total',
        count,
        { event },
      ]),
      ...Object.entries(this.#messages).flatMap(([direction, counts]) =>
        [...counts].map(([type, count]): Sample => [
          'mirrorball_idpr_messages_total',
          count,
          { direction, type },
        ]),
      ),
    ];
  }
}
