/** Standard output and standard error of a command. */
import { printable } from '../../shared/telemetry/printable.ts';

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;

/** Resolves once the reader has taken the data, so a loop that awaits it holds one chunk at a time. */
export function write(data: string | Uint8Array): Promise<void> {
  return new Promise((resolve) => {
    // A failed write never resolves: the stream's error handler ends the process.
    process.stdout.write(data, (error) => error ?? resolve());
  });
}

/** A warning or an error, on standard error. It may quote a file or a peer. */
export function warn(message: string): void {
  process.stderr.write(`mirrorball: ${message.split('\n').map(printable).join('\n')}\n`);
}

/** Plain text unless standard output is a terminal that wants colour (https://no-color.org). */
export function styled(style: keyof typeof STYLES, text: string): string {
  const wanted = process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return wanted ? `\u001b[${STYLES[style]}m${text}\u001b[0m` : text;
}
