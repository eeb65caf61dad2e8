/** Ties a child's life to ours, since kill -9 leaves us no chance to stop it. */
import { spawnSync } from 'node:child_process';

const SETPRIV = ['setpriv', '--pdeathsig', 'KILL', '--'] as const;

let available: boolean | undefined;

/**
 * The words to put before a command so that the kernel kills it when we die, even while it is stopped. `setpriv`
 * replaces itself with the command, so it costs no process. Null where it is missing, as on macOS.
 */
export function parentDeathPrefix(): readonly string[] | null {
  available ??= spawnSync(SETPRIV[0], [...SETPRIV.slice(1), 'true'], { stdio: 'ignore' }).status === 0;
  return available ? SETPRIV : null;
}
