/** Lets an actor tell that a silent neighbour on the same machine has exited, without waiting out a timeout. */
import { readFileSync, readlinkSync } from 'node:fs';

/** Names the running kernel and the process id namespace. Null where there is no /proc. */
export function pidSpace(): string | null {
  try {
    return readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim() + readlinkSync('/proc/self/ns/pid');
  } catch {
    return null;
  }
}

export function hasExited(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}
