/** The file that a process was started with, to be read again. */
import { statSync } from 'node:fs';
import { FileWatch } from './file-watch.ts';
import { loadConfig } from './load.ts';
import type { Config } from './model.ts';
import { FileError } from './read/problem.ts';

export class ConfigSource {
  readonly path: string;
  /** As it was when it was last valid, and when it or a file that it names was modified before that. */
  config!: Config;
  modifiedAt = 0;
  readonly #watching: boolean;
  #watch = new FileWatch();
  #onOrder: (() => void) | undefined;
  #ordered = false;

  constructor(path: string, watching: boolean) {
    this.path = path;
    this.#watching = watching;
  }

  /** Rejects with a `FileError`. */
  async load(): Promise<Config> {
    const files = new Set<string>();
    const note = (path: string): void => {
      files.add(path);
      this.#watch.add(path);
    };
    if (this.config && statSync(this.path, { throwIfNoEntry: false })?.isFile() === false) {
      throw new FileError(`${this.path}: this is not a regular file, so it cannot be read again.`);
    }
    this.#watch = new FileWatch();
    note(this.path);
    this.config = await loadConfig(this.path, note);
    this.modifiedAt = Math.max(...[...files].map(modifiedAt));
    return this.config;
  }

  /** Whether the file, or one that it names, has changed since `load` and is now at rest. */
  changed(askAgainSoon: () => void): boolean {
    return this.#watching && this.#watch.changed(askAgainSoon);
  }

  /** SIGHUP. One that comes while the process is starting waits for the handler. */
  order(): void {
    this.#ordered = true;
    this.#onOrder?.();
  }

  onOrder(handler: () => void): void {
    this.#onOrder = handler;
    if (this.#ordered) handler();
  }
}

function modifiedAt(path: string): number {
  try {
    return statSync(path).mtimeMs;
  } catch {
    return 0;
  }
}
