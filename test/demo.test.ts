import { execSync } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { Namespace, whyNoNamespaces } from '../shared/linux/namespace.ts';
import { start } from './loadtest.fixture.ts';

const PATIENT = { timeout: 90_000, interval: 250 };

test('the commands that the demo prints work, and Ctrl-C leaves nothing behind', async () => {
  const { child, output, ended, leftBehind } = start('demo');
  await expect.poll(() => output.stdout + output.stderr, PATIENT).toContain('kill -9');
  expect(output.stdout).toContain('Reflected 100,000 routes');
  expect(output.stderr).toContain('load: 100%');
  const [peers, routes, actors, kill] = output.stdout.match(/(?<=^ {2})(?!http).+/gm);
  const paste = (line) => execSync(line, { encoding: 'utf8', cwd: '/' });
  expect(paste(peers)).toMatch(/established/i);
  expect(paste(routes)).toMatch(/\d\/\d+ /);
  paste(kill);
  const serving = () => JSON.parse(paste(`${actors} --json`)).filter(({ state }) => state === 'serving');
  await expect
    .poll(
      () =>
        serving()
          .map(({ restarts }) => restarts)
          .sort((a, b) => a - b)
          .at(-1),
      PATIENT,
    )
    .toBe(1);
  child.kill('SIGINT');
  expect(await ended).toBe(0);
  expect(output.stdout).not.toContain('wrong routes');
  expect(leftBehind()).toEqual([]);
});

test('the demo runs where loopback has only 127.0.0.1 and ::1', async ({ skip }) => {
  const reason = whyNoNamespaces();
  if (reason) skip(reason);
  const namespace = new Namespace('narrow');
  onTestFinished(() => namespace.remove());
  namespace.ip('address del 127.0.0.1/8 dev lo', 'address add 127.0.0.1/32 dev lo');
  const { output, ended, leftBehind } = start('demo --once', {}, (command) => namespace.wrap(command));
  expect(await ended, output.stderr).toBe(0);
  expect(output.stdout).toContain('Reflected 100,000 routes among 2 peers');
  expect(leftBehind()).toEqual([]);
});
