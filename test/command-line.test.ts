import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { expect, test } from 'vitest';
import manifest from '../package.json' with { type: 'json' };

const mirrorball = (...words) =>
  spawnSync(process.execPath, [manifest.bin.mirrorball, ...words], { encoding: 'utf8' });

function helpPages(...path) {
  const { stdout } = mirrorball(...path, '--help');
  const section = /^SUBCOMMANDS\n((?: {2}.*\n?)+)/m.exec(stdout)?.[1] ?? '';
  const below = [...section.matchAll(/^ {2}([\w-]+)/gm)].flatMap(([, name]) => helpPages(...path, name));
  return [[['mirrorball', ...path].join(' '), stdout], ...below];
}

test('every command has an example of itself, and no colour in a pipe', () => {
  const pages = helpPages();
  expect(pages.map(([command]) => command)).toContain('mirrorball run');
  for (const [command, help] of pages) {
    expect(help.split('EXAMPLES')[1] ?? '', command).toContain(command);
    expect(help).not.toContain('\u001b');
  }
});

test('prints its version', () => {
  expect(mirrorball('--version')).toMatchObject({ status: 0, stdout: `mirrorball ${manifest.version}\n` });
});

test('prints completions that bash accepts', () => {
  const input = mirrorball('--completions', 'bash').stdout;
  expect(input).toContain('--role');
  expect(spawnSync('bash', ['-n'], { input }).status).toBe(0);
});

test.each([
  [2, 'rnu', /rnu.*Did you mean.*run/],
  [2, 'run', /--config/],
  [2, 'actor edge', /actor/],
  [2, 'run --config x --role king', /king/],
  [1, 'run --config deploy/examples/minimal.yaml --name a', /set nats.servers/],
  [2, 'run --config x --role rib --name a*', /letters, digits/],
  [1, 'run --config absent.yaml', /absent\.yaml/],
])('exits %i with one line for: %s', (status, words, cause) => {
  const result = mirrorball(...words.split(' '));
  expect(result).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(/^mirrorball: .*\n$/) });
  expect(result.stderr).toMatch(cause);
});

test.each(['--help', '--version'])('%s is quiet about a closed pipe', async (flag) => {
  const child = spawn(process.execPath, [manifest.bin.mirrorball, flag]);
  child.stdout.destroy();
  const [complaints, [code]] = await Promise.all([child.stderr.toArray(), once(child, 'exit')]);
  expect([code, complaints.join('')]).toEqual([0, '']);
});
