import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { loadLab } from './file.ts';

const PAIR = 'routers: { a: {}, b: {}, c: {} }\nlinks: [[a, b]]\n';

function load(content) {
  const folder = mkdtempSync(join(tmpdir(), 'lab-file-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'lab.yaml'), content);
  return loadLab(join(folder, 'lab.yaml'));
}

test.each(readdirSync('lab/labs'))('%s loads by name, and as Windows saves it', async (file) => {
  const text = readFileSync(`lab/labs/${file}`, 'utf8').replaceAll('\n', '\r\n');
  expect(await load(Buffer.from(`\ufeff${text}`, 'utf16le'))).toEqual(
    await loadLab(file.replace('.yaml', '')),
  );
});

test("the manual's example loads", async () => {
  const [, example] = /```yaml\n([^`]*)/.exec(readFileSync('docs/labs.md', 'utf8'));
  expect((await load(example)).routers.map(({ asn }) => asn)).toEqual([65001, 65002, 64999]);
});

test.each([
  ['[]', 'story: this must have 1 to 100 entries'],
  ['[{ ping: [a, x] }]', 'story[0].ping: there is no router "x"'],
  ['[{ ping: [a, a] }]', 'name two different routers'],
  ['[{ say: hello }]', 'a step has exactly one of'],
  ['[{ cut: [a, c] }]', 'these two have no link'],
  ['[{ cut: [a, b], path: [a] }]', '"cut" takes no "path"'],
  ['[{ ping: [a, b], family: ipv6 }]', 'the lab lacks it'],
  ['[{ move: a, near: [b] }]', 'only a lab with a "medium" has places'],
  ['[{ configure: a }]', 'add "config"'],
  ['[{ configure: a, config: { rib: { partition: 2 } } }]', 'story[0].config: rib.partition: unknown key'],
])('the story %s is refused', async (story, message) => {
  await expect(load(`${PAIR}story: ${story}`)).rejects.toThrow(message);
});

test.each([
  ['story: [{ move: a }]', 'add "near"'],
  ['story: [{ move: a, near: [x] }]', 'there is no router "x"'],
  ['story: [{ cut: [a, b] }]', 'a medium has no links'],
  ['links: [[a, b]]\nstory: [{ ping: [a, b] }]', 'links or a medium'],
])('on a medium, %j is refused', async (rest, message) => {
  await expect(load(PAIR.replace('links', 'medium') + rest)).rejects.toThrow(message);
});

test.each([
  ['links: [{ between: [a, b], idrp: true }]\nstory: [{ ping: [a, b] }]', 'BIRD has no IDRP'],
  ['links: [[a, b]]\nstory: [{ configure: b, config: { log: {} } }]', 'BIRD cannot be configured'],
])('with BIRD, %j is refused', async (rest, message) => {
  await expect(load(`routers: { a: {}, b: { bird: true } }\n${rest}`)).rejects.toThrow(message);
});

test('a misspelt name gets a suggestion', async () => {
  await expect(loadLab('bpg')).rejects.toThrow('Did you mean "bgp"?');
});
