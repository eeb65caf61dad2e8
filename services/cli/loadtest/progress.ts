/** The progress of a load test, on standard error: a bar on a terminal, and a line now and then elsewhere. */
import { count } from '../../../loadtest/report/summary.ts';
import type { Progress } from '../../../loadtest/trial/phase.ts';

const BAR_WIDTH = 20;
const PLAIN_EVERY_SECONDS = 5;
const CLEAR_LINE = '\r\u001b[K';

function describe({ phase, seconds, sessions, routes, wrong }: Progress): string {
  const counts =
    phase === 'connect' ? `${count(sessions)} sessions` : `${count(routes)} routes, ${count(wrong)} to go`;
  return `${seconds.toFixed(1)} s, ${counts}`;
}

export class ProgressDisplay implements Disposable {
  readonly #live = process.stderr.isTTY && process.env.TERM !== 'dumb';
  #shown: Progress | undefined;

  readonly show = (progress: Progress): void => {
    const { target, phase, seconds, done } = progress;
    const shown = this.#shown;
    const samePhase = shown?.target === target && shown.phase === phase && seconds >= shown.seconds;
    // What follows the end of a phase is only the wait for the target to come to rest.
    if (samePhase && shown.done === 1 && done === 1) return;
    if (!this.#live && samePhase && done < 1 && seconds < shown.seconds + PLAIN_EVERY_SECONDS) return;
    this.#shown = progress;
    const percent = `${Math.floor(100 * done)}%`;
    if (!this.#live) {
      process.stderr.write(`${target} ${phase}: ${percent}, ${describe(progress)}\n`);
      return;
    }
    const bar = '█'.repeat(Math.floor(BAR_WIDTH * done)).padEnd(BAR_WIDTH, '░');
    const line = `${target} ${phase.padEnd(7)} ${bar} ${percent.padStart(4)} ${describe(progress)}`;
    const fitted = process.stderr.columns > 0 ? line.slice(0, process.stderr.columns - 1) : line;
    process.stderr.write(`${CLEAR_LINE}${fitted}${done === 1 ? '\n' : ''}`);
  };

  [Symbol.dispose](): void {
    if (this.#live && this.#shown && this.#shown.done < 1) process.stderr.write('\n');
  }
}
