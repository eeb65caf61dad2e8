/** System calls that Node lacks. koffi is loaded at the first one. */
import { createRequire } from 'node:module';
import { getSystemErrorName } from 'node:util';
import type Koffi from 'koffi';

let loaded: { koffi: typeof Koffi; libc: ReturnType<typeof Koffi.load> } | undefined;

function load(): NonNullable<typeof loaded> {
  if (loaded) return loaded;
  if (process.platform !== 'linux') throw new Error('this needs Linux');
  try {
    const koffi: typeof Koffi = createRequire(import.meta.url)('koffi');
    return (loaded = { koffi, libc: koffi.load(null) });
  } catch (cause) {
    throw new Error('the koffi package did not load; install Mirrorball again', { cause });
  }
}

export function systemError(call: string, errno: number): NodeJS.ErrnoException {
  const code = getSystemErrorName(-errno);
  return Object.assign(new Error(`${call} failed with ${code}`), { code });
}

/** From a C prototype. The function throws an error with a `code` if the system refuses. */
export function systemCall(prototype: string): (...values: unknown[]) => number {
  let call: ((...values: unknown[]) => number) | undefined;
  return (...values) => {
    const { koffi, libc } = load();
    const result = Number((call ??= libc.func(prototype))(...values));
    if (result >= 0) return result;
    throw systemError(/(\w+)\(/.exec(prototype)![1]!, koffi.errno());
  };
}

/** Calls back while the descriptor is readable, or once it has an error, which ends the polling. */
export function pollReadable(fd: number, callback: (status: number) => void): { close(): void } {
  return load().koffi.node.poll(fd, { readable: true }, callback as never);
}

const memset = systemCall('long memset(void *, int, size_t)');

/** For structures that point to each other. The bytes must be those of an ArrayBuffer made as such, which never moves. */
export function addressOf(bytes: Uint8Array): number {
  return memset(bytes, 0, 0);
}
