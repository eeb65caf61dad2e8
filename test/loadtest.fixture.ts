import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { onTestFinished } from 'vitest';
import manifest from '../package.json' with { type: 'json' };
import { terminate } from '../shared/actor/terminate.ts';

/** Starts the built command in a folder of its own, with a temporary folder that marks all that it starts. */
export function start(words, files = {}, wrap = (command) => command) {
  const folder = mkdtempSync(join(tmpdir(), 'loadtest-'));
  const scratch = join(folder, 'scratch');
  mkdirSync(scratch);
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  const [program, ...rest] = wrap([process.execPath, resolve(manifest.bin.mirrorball), ...words.split(' ')]);
  const child = spawn(program, rest, { cwd: folder, env: { ...process.env, TMPDIR: scratch } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (output[name] += text));
  onTestFinished(async () => {
    await terminate(child, 20_000);
    rmSync(folder, { recursive: true, force: true });
  });
  const marked = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/environ`, 'utf8').includes(scratch);
    } catch {
      return false;
    }
  };
  const processes = () => (process.platform === 'linux' ? readdirSync('/proc').filter(marked) : []);
  return {
    child,
    output,
    read: (name) => readFileSync(join(folder, name), 'utf8'),
    ended: once(child, 'close').then(([code]) => code),
    leftBehind: () => [...readdirSync(scratch), ...processes()],
  };
}
