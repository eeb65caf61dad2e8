import * as Schema from 'effect/Schema';
import type { PeerTimers } from '../model.ts';
import { duration, durationSyntax } from '../read/scalars.ts';
import { optional, Refusal, scalar } from '../read/shapes.ts';

const MAX_SECONDS = 0xffff;
const anyTime = durationSyntax(0, MAX_SECONDS);

const HoldTime = scalar({
  ...anyTime,
  parse: (text) => {
    const seconds = anyTime.parse(text);
    if (seconds !== 1 && seconds !== 2) return seconds;
    return new Refusal(
      'a hold time of 1 or 2 seconds is forbidden (RFC 4271 §4.2). Use 3 or more, or 0 for none.',
    );
  },
});

export const Timers = Schema.Struct({
  hold: optional(HoldTime, 'The hold time to offer: 0, or at least 3s. Default: 90s.'),
  keepalive: optional(
    duration(1, MAX_SECONDS),
    'Time between KEEPALIVEs. Default: a third of the hold time.',
  ),
  connectRetry: optional(duration(1, MAX_SECONDS), 'Time between attempts to connect. Default: 30s.'),
  idleHold: optional(
    duration(0, MAX_SECONDS),
    'The first pause after an error; it then doubles. Default: 1s.',
  ),
  maxIdleHold: optional(duration(0, MAX_SECONDS), 'The longest pause after an error. Default: 60s.'),
  delayOpen: optional(duration(0, MAX_SECONDS), "How long to wait for the peer's OPEN first. Default: 0."),
  sendHold: optional(
    duration(0, 4 * MAX_SECONDS),
    'Closes a session whose peer reads nothing for so long; 0 is never. Default: 8m, or twice the hold time.',
  ),
});

export function resolveTimers(
  written: typeof Timers.Type,
  report: (key: string, message: string) => void,
): PeerTimers {
  const { hold = 90, keepalive = null, connectRetry = 30, delayOpen = 0, sendHold = null } = written;
  const idleHold = written.idleHold ?? Math.min(1, written.maxIdleHold ?? 1);
  const maxIdleHold = written.maxIdleHold ?? Math.max(60, idleHold);
  if (keepalive !== null && hold > 0 && keepalive >= hold) {
    report(
      'keepalive',
      `${keepalive}s is not below the hold time of ${hold}s. Use ${Math.floor(hold / 3)}s.`,
    );
  }
  if (sendHold !== null && sendHold > 0 && sendHold <= hold) {
    report(
      'sendHold',
      `${sendHold}s must be above the hold time of ${hold}s (RFC 9687). Raise it, or use 0 for none.`,
    );
  }
  if (idleHold > maxIdleHold)
    report('idleHold', `${idleHold}s is above maxIdleHold, ${maxIdleHold}s. Lower it.`);
  return { hold, keepalive, connectRetry, idleHold, maxIdleHold, delayOpen, sendHold };
}
