/** Log lines on standard error: readable on a terminal, JSON elsewhere. */
import type { LogLevel } from '../config/model.ts';
import { printable } from './printable.ts';

export type LogFields = Readonly<Record<string, string | number | boolean | null | undefined>>;

export type Logger = Readonly<Record<LogLevel, (message: string, fields?: LogFields) => void>>;

const LEVELS: readonly LogLevel[] = ['debug', 'info', 'warn', 'error'];

function terminalLine(level: LogLevel, actor: string, message: string, fields: LogFields): string {
  const pairs = Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => ` ${key}=${/^\S+$/.test(String(value)) ? value : JSON.stringify(value)}`);
  const time = new Date().toISOString().slice(11, 23);
  return printable(`${time} ${level.padEnd(5)} ${actor} ${message}${pairs.join('')}`);
}

function jsonLine(level: LogLevel, actor: string, message: string, fields: LogFields): string {
  return printable(JSON.stringify({ time: new Date().toISOString(), level, actor, message, ...fields }));
}

let reloadedThreshold: LogLevel | undefined;

/** For every logger of this process. */
export function setLogLevel(threshold: LogLevel): void {
  reloadedThreshold = threshold;
}

export function createLogger(actor: string, threshold: LogLevel): Logger {
  const format = process.stderr.isTTY ? terminalLine : jsonLine;
  const at =
    (level: LogLevel) =>
    (message: string, fields: LogFields = {}): void => {
      if (LEVELS.indexOf(level) < LEVELS.indexOf(reloadedThreshold ?? threshold)) return;
      process.stderr.write(`${format(level, actor, message, fields)}\n`);
    };
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

/**
 * Lets `burst` lines through in each window, and tells the next line how many it held back. Each level has its own
 * allowance, so that a thousand sessions coming up cannot hide a warning.
 */
export function rateLimited(
  log: Logger,
  burst: number,
  windowMs: number,
  now: () => number = Date.now,
): Logger {
  const at = (level: LogLevel): Logger[LogLevel] => {
    let [windowStart, written, suppressed] = [-Infinity, 0, 0];
    return (message, fields) => {
      if (now() - windowStart >= windowMs) [windowStart, written] = [now(), 0];
      if (written++ >= burst) {
        suppressed++;
        return;
      }
      log[level](message, suppressed > 0 ? { ...fields, suppressed } : fields);
      suppressed = 0;
    };
  };
  return { debug: log.debug, info: at('info'), warn: at('warn'), error: at('error') };
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
