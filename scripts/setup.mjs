// Installs the dependencies unless they are there, then builds. It needs only Node 20 and npm.
import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

function installed() {
  const required = Object.entries(readJson('package-lock.json').packages).filter(
    ([path, entry]) => path !== '' && !entry.optional,
  );
  const present = ([path, { version }]) =>
    existsSync(`${path}/package.json`) && readJson(`${path}/package.json`).version === version;
  // The tools' own Node arrives by an install script, which an earlier install may have skipped.
  return required.every(present) && existsSync('node_modules/.bin/node');
}

function install() {
  // npm hands its own flags down through the environment, as in `npm install --global` of a git URL.
  const inherited = ['--include=dev', '--ignore-scripts=false', '--global=false', '--dry-run=false'];
  const { status, error } = spawnSync(
    'npm',
    ['ci', ...inherited, '--no-audit', '--no-fund', '--loglevel=error'],
    {
      // Standard output belongs to the command that follows.
      stdio: ['ignore', 2, 2],
      env: { ...process.env, MIRRORBALL_INSTALLING: '1' },
    },
  );
  if (status === 0) return;
  console.error(`Cannot install the dependencies: ${error?.message ?? 'see the messages from npm above'}.`);
  process.exit(1);
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
// `npm ci` runs this script again, as `prepare`.
if (!process.env.MIRRORBALL_INSTALLING) {
  // `npm ci` would empty a linked node_modules, which belongs to another checkout.
  const linked = lstatSync('node_modules', { throwIfNoEntry: false })?.isSymbolicLink();
  if (!linked && !installed()) install();
  await import('./build.mjs');
}
