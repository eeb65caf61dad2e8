import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { loadConfig, parseConfig } from '../shared/config/load.ts';

const ROUTER = 'router: { id: 192.0.2.1, asn: 65000 }\n';
const folder = mkdtempSync(join(tmpdir(), 'mirrorball-policy-'));
afterAll(() => rmSync(folder, { recursive: true }));

const example = (page, kind) =>
  new RegExp(`\`\`\`${kind}\\n([^\`]*)`).exec(readFileSync(`docs/${page}.md`, 'utf8'))[1];
const term = (text) => `policies: { p: [{ ${text} }] }`;

function setFrom(contents) {
  writeFileSync(join(folder, 'set.txt'), contents);
  writeFileSync(join(folder, 'set.yaml'), `${ROUTER}prefixSets: { s: { file: set.txt } }`);
  return loadConfig(join(folder, 'set.yaml')).then(({ policy }) => policy.prefixSets.s.digest);
}

test("the manual's examples load, and policy test prints what it shows", () => {
  expect(parseConfig(example('peering', 'yaml'), 'r.yaml').bgp.groups[1].settings.enforceFirstAs).toBe(true);
  writeFileSync(join(folder, 'router.yaml'), example('policy', 'yaml'));
  const [command, ...printed] = example('policy', 'console').split('\n');
  const words = command
    .match(/"[^"]*"|\S+/g)
    .slice(2)
    .map((word) => word.replaceAll('"', ''));
  const run = (...more) =>
    spawnSync(process.execPath, [resolve('dist/mirrorball.js'), ...more], { cwd: folder, encoding: 'utf8' });
  expect(run(...words)).toMatchObject({ status: 0, stdout: printed.join('\n') });
  const trial = ['policy', 'test', 'router.yaml', '10.1.0.0/16', '--policy'];
  expect(JSON.parse(run(...trial, 'sanity', '--json').stdout)).toMatchObject({
    accepted: false,
    terms: [{ term: 'private' }],
  });
  expect(run(...trial, 'santy')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Did you mean "sanity"?'),
  });
});

test('a file of prefixes reads as the same list does, however it was saved', async () => {
  const { digest } = parseConfig(`${ROUTER}prefixSets: { s: [10.0.0.0/8+, 2001:db8::/32 le 48] }`, 'r').policy
    .prefixSets.s;
  const text = '\ufeff# ours\r\n2001:DB8::/32 LE 48 ; note\r\n\r\n\t10.0.0.0/8{8,20},\r\n10.0.0.0/8 ge 16';
  for (const encoding of ['utf8', 'utf16le']) expect(await setFrom(Buffer.from(text, encoding))).toBe(digest);
  await expect(setFrom('10.0.0.0/8\n10.0.0.1/8\nten')).rejects.toThrow(
    /set.txt:2: .*host bits.*\n.*set.txt:3: expected a prefix/,
  );
});

test.each([
  [term('match: { asPath: "[0-9]+" }, action: reject'), /"\." is any one AS/],
  [term('match: { asPath: "(1" }, action: reject'), /has no "\)"/],
  [term('match: { asPath: "(.{999}){999}" }, action: reject'), /over the limit/],
  [term('match: { prefix: 10.0.0.0/8 le 4 }, action: reject'), /must ascend/],
  [term('match: { prefixSet: s }, action: reject'), /no prefix set "s"/],
  [term('match: { peer: east }, action: reject'), /name of a neighbour/],
  [term('set: { communities: { add: "1:*" } }'), /Name one/],
  [term('match: { community: "1:65536" }, action: reject'), /expected a community/],
  [term('match: { originAs: 1 }'), /does nothing/],
  [`${term('set: { med: 1 }')}\nbgp: { groups: { g: { import: p } } }`, /all would be rejected/],
  ['bgp: { groups: { g: { import: acept } } }', /Did you mean "accept"/],
  ['bgp: { groups: { g: { role: peer } } }', /only for a peer outside/],
])('%s is refused', (text, fault) => expect(() => parseConfig(ROUTER + text, 'r.yaml')).toThrow(fault));
