import { spawn } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import manifest from '../package.json' with { type: 'json' };
import { terminate } from '../shared/actor/terminate.ts';
import { mirrorball } from './api.fixture.ts';

const DEMO_PREFIXES = 100_000;

test('a real router shows each route once, and the same after scaling', async () => {
  const demo = spawn(process.execPath, [manifest.bin.mirrorball, 'demo'], {
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  onTestFinished(() => terminate(demo, 15_000));
  let output = '';
  demo.stdout.on('data', (data) => (output += data));
  await expect.poll(() => output, { timeout: 60_000 }).toMatch(/--api \S+\s/);
  const [, api] = /--api (\S+)/.exec(output);
  const json = async (line) =>
    JSON.parse((await mirrorball([...line.split(' '), '--json', '--api', api])).stdout);
  const lines = (routes) => routes.map((route) => JSON.stringify(route)).sort();

  const routes = await json('show routes');
  expect(routes).toHaveLength(DEMO_PREFIXES);
  expect(new Set(routes.map(({ prefix }) => prefix)).size).toBe(DEMO_PREFIXES);
  const [{ prefix, paths }] = routes;
  expect(await json(`show routes ${prefix}`)).toEqual([routes[0]]);
  expect(await json(`show routes ${prefix} --received-from ${paths[0].peer}`)).toMatchObject([
    { prefix, paths: [{ asPath: paths[0].asPath }] },
  ]);
  expect(await json('show peers')).toContainEqual(
    expect.objectContaining({ address: paths[0].peer, state: 'established' }),
  );

  expect(await json('scale rib 3')).toEqual({ partitions: 3, serving: 3 });
  const before = lines(routes);
  const after = lines(await json('show routes'));
  expect(after).toHaveLength(DEMO_PREFIXES);
  expect(after.find((line, n) => line !== before[n])).toBeUndefined();
  expect((await json('show actors')).filter(({ state }) => state === 'serving')).toHaveLength(3);
});
