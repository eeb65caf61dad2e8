import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { adjust, BUILT_IN_NAMES, builtInScenario } from './built-in.ts';
import { loadScenario } from './file.ts';
import { faultOf } from './model.ts';

function load(text) {
  const folder = mkdtempSync(join(tmpdir(), 'scenario-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'mine.yaml'), text);
  return loadScenario(join(folder, 'mine.yaml'));
}

test.for(BUILT_IN_NAMES)('%s can run as it is, and with fewer peers', (name) => {
  expect(faultOf(builtInScenario(name))).toBeNull();
  expect(faultOf(adjust(builtInScenario(name), { peers: 5 }))).toBeNull();
});

test('a file changes its base, and phases get their defaults', async () => {
  const text =
    'base: Fleet\npeers: 8\nfamily: both\nphases: [load, { do: churn, seconds: 10m, kill: rib }]\n';
  expect(await load(Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'))).toMatchObject({
    feeders: 8,
    addPath: true,
    anycast: { prefixes: 100, paths: 8 },
    families: ['ipv4-unicast', 'ipv6-unicast'],
    phases: [{ do: 'load' }, { do: 'churn', rate: 1000, seconds: 600, kill: ['rib'] }],
  });
});

test.for([
  ['prefixs: 5', /mine.yaml:1:1: .*"prefixes"/],
  ['phases:\n  - { do: load, rate: 5 }', /mine.yaml:2:\d+: .*"load" takes no "rate"/],
  ['phases: [lod]', /Did you mean "load"/],
  ['prefixes: 9000000', /1 to 5000000/],
])('refuses %j', async ([text, message]) => {
  await expect(load(text)).rejects.toThrow(message);
});

test.for([
  ['phases: [churn, load]', 'phase 1 (churn) needs a "load" before it'],
  ['phases: [load, resume]', 'phase 2 (resume) needs a "pause" before it'],
  ['phases: [load, { do: fail, peers: 2 }, flap]', 'phase 3 (flap) needs 1 of the feeders, and 0 are left'],
  ['{ peers: 2, phases: [pause, load] }', 'phase 1 (pause) needs 1 peers that are not feeders'],
  ['{ feeders: 2, paths: 3 }', '3 paths for each prefix need as many feeders, not 2'],
  ['{ peers: 20000, prefixes: 5000000 }', 'checking it takes over 16 GB; use fewer peers or prefixes'],
])('%s cannot run', async ([text, fault]) => {
  expect(faultOf(await load(text))).toBe(fault);
});
