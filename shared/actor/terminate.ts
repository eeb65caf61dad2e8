import type { ChildProcess } from 'node:child_process';

/** Asks a process to end, kills it if it has not after `graceMs`, and resolves once it is gone. */
export async function terminate(child: ChildProcess, graceMs: number): Promise<void> {
  if (child.pid === undefined || child.exitCode !== null || child.signalCode !== null) return;
  const exited = new Promise((resolve) => child.once('exit', resolve));
  child.kill('SIGTERM');
  // A stopped process handles no signal until it is continued.
  child.kill('SIGCONT');
  const deadline = setTimeout(() => child.kill('SIGKILL'), graceMs);
  await exited;
  clearTimeout(deadline);
}
