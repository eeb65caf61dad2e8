import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadConfig } from './load.ts';
import { jsonSchemaText } from './read/shapes.ts';
import { ConfigFile } from './schema.ts';

const text = jsonSchemaText(ConfigFile, 'Mirrorball configuration');

function keysOf(node) {
  if (typeof node !== 'object' || node === null) return [];
  return [...Object.entries(node.properties ?? {}), ...Object.values(node).flatMap(keysOf)];
}

test('the published JSON Schema is current (npm run schema)', async () => {
  await expect(text).toMatchFileSnapshot('../../schema/config.schema.json');
});

test('every key has a description, and a place in the manual', () => {
  const manual = readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => readFileSync(`docs/${name}`, 'utf8'))
    .join();
  const keys = keysOf(JSON.parse(text));
  expect(keys.map(([key]) => key)).toContain('restartTime');
  expect(keys.filter(([, schema]) => !schema.description).map(([key]) => key)).toEqual([]);
  expect(keys.map(([key]) => key).filter((key) => !new RegExp(`[\`. ]${key}[\`.:]`).test(manual))).toEqual(
    [],
  );
});

test.each(readdirSync('deploy/examples').filter((name) => name.endsWith('.yaml')))(
  'the example %s loads, and dials nobody',
  async (name) => {
    const { bgp } = await loadConfig(`deploy/examples/${name}`);
    expect(bgp.groups.length + bgp.neighbors.length).toBeGreaterThan(0);
    expect(bgp.neighbors.filter(({ passive }) => !passive)).toEqual([]);
  },
);
