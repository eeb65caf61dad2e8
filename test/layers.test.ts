import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative, resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

const WRONG = [
  ['services/edge', 'services/rib'],
  ['services/cli', 'services/supervisor'],
  ['services/cli/commands', 'services/api'],
  ['services/api/routes', 'services/edge'],
  ['services/edge', 'loadtest'],
  ['loadtest', 'services/cli'],
  ['lab', 'services/cli'],
  ['services/edge', 'lab'],
  ['shared/net', 'lab'],
  ['shared/rib', 'services/rib'],
  ['shared/net', 'loadtest'],
  ['shared/bgp/attributes', 'loadtest'],
  ['shared/feed', 'shared/rib'],
  ['shared/config', 'shared/bgp'],
  ['shared/idrp', 'shared/bgp'],
  ['shared/bgp/attributes', 'shared/sdrp'],
];
const RIGHT = [
  ['services', 'services/rib'],
  ['services/cli', 'loadtest'],
  ['services/cli', 'lab'],
  ['services/cli/commands', 'loadtest'],
  ['services/cli/commands', 'services/cli'],
  ['services/rib', 'shared/rib'],
  ['services/api/routes', 'shared/bus'],
  ['loadtest', 'shared/bgp'],
  ['shared/bgp', 'shared/rib'],
  ['shared/rib', 'shared/feed'],
  ['shared/bus', 'shared/net'],
];

test('the linter refuses exactly the imports that go against the layers', () => {
  const root = mkdtempSync(join(tmpdir(), 'layers-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  copyFileSync('.oxlintrc.json', join(root, '.oxlintrc.json'));
  const files = [...WRONG, ...RIGHT].map(([from, to]) => {
    const file = `${from}/imports-${to.replace('/', '-')}.ts`;
    mkdirSync(dirname(join(root, file)), { recursive: true });
    writeFileSync(
      join(root, file),
      `export { x } from '${relative(from, to).replace(/^(?!\.)/, './')}/x.ts';\n`,
    );
    return file;
  });
  const { stdout } = spawnSync(resolve('node_modules/.bin/oxlint'), ['--format', 'json'], { cwd: root });
  const refused = JSON.parse(String(stdout))
    .diagnostics.filter(({ code }) => code.includes('no-restricted-imports'))
    .map(({ filename }) => filename);
  expect(new Set(refused)).toEqual(new Set(files.slice(0, WRONG.length)));
});
