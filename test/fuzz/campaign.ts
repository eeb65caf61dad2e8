/** Watches a thread of cases. All times are CPU time, so a busy machine changes nothing but the wait. */
import { Worker } from 'node:worker_threads';
import type { Tally } from './case.ts';

const HEAP_MIB = 512;
const WATCH_MS = 50;

export interface Plan {
  /** The URL of the target. */
  readonly file: string;
  readonly seed: number;
  readonly seconds: number;
  /** A case that takes longer hangs. */
  readonly hangSeconds: number;
  readonly first: number;
  /** With this, only the first case runs. */
  readonly onInput?: (input: Uint8Array) => void;
}

export interface Outcome extends Tally {
  readonly seconds: number;
  /** Of the case after those that are counted. */
  readonly fault?: string;
}

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

export async function campaign({ seconds, hangSeconds, onInput, ...plan }: Plan): Promise<Outcome> {
  const counters = new Float64Array(new SharedArrayBuffer(3 * Float64Array.BYTES_PER_ELEMENT));
  const worker = new Worker(new URL('worker.ts', import.meta.url), {
    workerData: { ...plan, only: onInput !== undefined, counters },
    execArgv: ['--no-warnings'],
    resourceLimits: { maxOldGenerationSizeMb: HEAP_MIB },
  });
  let [began, progressed, seen] = [Infinity, Infinity, 0];
  const { promise, resolve } = Promise.withResolvers<string | undefined>();
  worker.on('message', (message) => {
    if (message === 'loaded') began = progressed = cpuSeconds();
    else onInput?.(message);
  });
  worker.on('error', (error: Error) => resolve(error.stack ?? error.message));
  worker.on('exit', (code) => resolve(code === 0 ? undefined : 'the case waits for ever'));
  const watch = setInterval(() => {
    const now = cpuSeconds();
    if (counters[0] === seen) {
      if (now - progressed > hangSeconds) resolve(`the case hangs: no end after ${hangSeconds} s`);
    } else if (now - began >= seconds) resolve(undefined);
    else [seen, progressed] = [counters[0]!, now];
  }, WATCH_MS);
  const fault = await promise;
  clearInterval(watch);
  await worker.terminate();
  const [cases = 0, inputs = 0, accepted = 0] = counters;
  return { cases, inputs, accepted, seconds: Math.max(0, cpuSeconds() - began), fault };
}
