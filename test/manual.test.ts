import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { loadScenario } from '../loadtest/scenario/file.ts';
import { faultOf } from '../loadtest/scenario/model.ts';
import { parseConfig } from '../shared/config/load.ts';
import { checkRoutingConfig } from '../shared/config/resolved/config.ts';
import { sharedPart } from '../shared/control/scope.ts';

const PAGES = [
  'README.md',
  'SECURITY.md',
  'CONTRIBUTING.md',
  ...readdirSync('docs').map((name) => `docs/${name}`),
].filter((path) => path.endsWith('.md'));
const FENCED = /^( *)```(\w*)\n(.*?)^\1```$/gms;
const ROUTER = 'router: { id: 192.0.2.1, asn: 65000 }\n';
/** Prometheus's and Kubernetes's files, and labs. Any other example must load, so that a misspelt key cannot excuse one. */
const FOREIGN = /^(scrape_configs|apiVersion|story):/m;
const SCENARIO = /^phases:/m;

const folder = mkdtempSync(join(tmpdir(), 'mirrorball-manual-'));
afterAll(() => rmSync(folder, { recursive: true }));

const proseOf = (page) => readFileSync(page, 'utf8').replace(FENCED, '');

/** As GitHub makes them from headings. */
const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

function resolves({ page, target }) {
  const [path, anchor] = target.split('#');
  const file = path ? join(dirname(page), path) : page;
  return existsSync(file) && (anchor === undefined || anchorsOf(file).includes(anchor));
}

const links = PAGES.flatMap((page) =>
  [...proseOf(page).matchAll(/\]\((?!\w+:)([^)\s]+)\)/g)].map(([, target]) => ({ page, target })),
);

const examples = PAGES.flatMap((page) =>
  [...readFileSync(page, 'utf8').matchAll(FENCED)]
    .filter(([, , language]) => language === 'yaml')
    .map(([, indent, , text], n) => [`${page} #${n + 1}`, text.replace(new RegExp(`^${indent}`, 'gm'), '')]),
).filter(([, text]) => !FOREIGN.test(text));

test('every relative link leads to a file, and to a heading if it names one', () => {
  expect(links).toContainEqual({ page: 'README.md', target: 'docs/web.png' });
  expect(links.filter((link) => !resolves(link))).toEqual([]);
});

test('the table of limits has four columns, and names each limit once', () => {
  const rows = proseOf('docs/limits.md')
    .match(/^\|.*/gm)
    .map((row) => row.split('|').slice(1, -1));
  expect(rows.filter((cells) => cells.length !== 4)).toEqual([]);
  const names = rows.map(([area, what]) => area + what);
  expect(names.filter((name, n) => names.indexOf(name) !== n)).toEqual([]);
});

test.for(examples.filter(([, text]) => !SCENARIO.test(text)))(
  'the configuration %s loads, and would be taken by diff',
  ([name, text]) => {
    const config = parseConfig(/^router:/m.test(text) ? text : text + ROUTER, name);
    expect(() => checkRoutingConfig(JSON.parse(JSON.stringify(sharedPart(config))))).not.toThrow();
  },
);

test.for(examples.filter(([, text]) => SCENARIO.test(text)))('the scenario %s can run', async ([, text]) => {
  const file = join(folder, 'scenario.yaml');
  writeFileSync(file, text);
  expect(faultOf(await loadScenario(file))).toBeNull();
});
