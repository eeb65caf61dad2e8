/**
 * Notices that files have changed, by being asked now and then. Unlike inotify, `stat` sees through an editor's
 * rename, the swap of a symbolic link anywhere in the path, and a network file system.
 */
import { statSync } from 'node:fs';

function stateOf(path: string): string {
  try {
    const file = statSync(path);
    return file.isFile() ? `${file.ino} ${file.size} ${file.mtimeMs} ${file.ctimeMs}` : 'not a file';
  } catch {
    return 'missing';
  }
}

export class FileWatch {
  readonly #known = new Map<string, string>();
  #lastSeen = '';

  /** Call it before reading the file. */
  add(path: string): void {
    if (!this.#known.has(path)) this.#known.set(path, stateOf(path));
  }

  /**
   * Whether one differs from when it was added, and none has changed since the last call. Otherwise it may be half
   * written, and `askAgainSoon` is called.
   */
  changed(askAgainSoon: () => void): boolean {
    const seen = [...this.#known.keys()].map(stateOf).join();
    const settled = seen === this.#lastSeen;
    this.#lastSeen = seen;
    if (seen === [...this.#known.values()].join()) return false;
    if (!settled) askAgainSoon();
    return settled;
  }
}
