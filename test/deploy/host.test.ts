/** The files for one host: the systemd unit and the compose file's router. */
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { loadConfig } from '../../shared/config/load.ts';
import { ROOT } from './tools.fixture.ts';

const analyze = (...words: string[]) => spawnSync('systemd-analyze', words, { encoding: 'utf8' });

test('systemd accepts the unit, and rates its exposure at 2 of 10 or less', ({ skip }) => {
  skip(!analyze('--help').stdout?.includes('--offline'), 'needs systemd-analyze 250 or later');
  const folder = mkdtempSync(join(tmpdir(), 'mirrorball-unit-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const unit = join(folder, 'mirrorball.service');
  // It checks that the commands exist, and ours is not installed.
  const text = readFileSync(join(ROOT, 'deploy/systemd/mirrorball.service'), 'utf8');
  writeFileSync(unit, text.replaceAll('=mirrorball ', '=true '));
  const { status, stderr } = analyze('verify', unit);
  expect([status, stderr.split('\n').filter((line) => line.includes('mirrorball'))]).toEqual([0, []]);
  expect(analyze('security', '--offline=true', '--threshold=20', unit).status).toBe(0);
});

test("the compose file's mounts exist, and it starts a process for each partition", async () => {
  const folder = join(ROOT, 'deploy/compose');
  const { services } = parse(readFileSync(join(folder, 'compose.yaml'), 'utf8'), { merge: true });
  const sources = Object.values<any>(services).flatMap(({ volumes = [] }) =>
    volumes.map((v) => v.split(':')[0]),
  );
  expect(sources.filter((source) => !existsSync(join(folder, source)))).toEqual([]);
  const { rib } = await loadConfig(join(folder, 'router/router.yaml'));
  expect(services.rib.deploy.replicas).toBeGreaterThanOrEqual(rib.partitions);
});
