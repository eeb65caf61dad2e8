/** Every kind of file that users write, saved and spelt in every way that they do. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { loadLab } from '../lab/file.ts';
import { loadScenario } from '../loadtest/scenario/file.ts';
import { loadConfig } from '../shared/config/load.ts';

const folder = mkdtempSync(join(tmpdir(), 'mirrorball-saved-'));
afterAll(() => rmSync(folder, { recursive: true }));

function save(name, contents) {
  writeFileSync(join(folder, name), contents);
  return join(folder, name);
}

const KINDS = {
  configuration: {
    load: (contents) => loadConfig(save('file.yaml', contents)),
    clean: `router: { id: 192.0.2.1, asn: 65546 }
bgp:
  groups:
    a: { accept: ["2001:db8:a::/48"], timers: { hold: 90 }, reflectorClient: true, import: tag }
    b: { accept: [192.0.2.0/24], timers: { hold: 90 }, asn: 65001, export: reject }
policies:
  tag: [{ set: { communities: { add: ["65000:10"] }, med: 5 }, action: accept }]
`,
    loose: `router: { id: "192.0.2.1", asn: 1.10 }
bgp:
  groups:
    a: { accept: 2001:DB8:A:0::/48, timers: &timers { hold: 90s }, reflectorClient: YES, import: tag }
    b: { accept: 192.0.2.0/24, timers: *timers, asn: as65001, export: Reject }
policies:
  tag:
    - action: ACCEPT
      set:
        med: "5"
        communities:
          add: 65000:10
`,
    hostBits: ['192.0.2.0/24', '192.0.2.1/24'],
  },
  scenario: {
    load: (contents) => loadScenario(save('file.yaml', contents)),
    clean: `base: table
family: ipv6
prefixes: 500
timeout: 90
phases:
  - { do: load }
  - { do: churn, seconds: 60 }
  - { do: churn, seconds: 60 }
`,
    loose: `base: TABLE
family: IPv6
prefixes: "500"
timeout: 90s
phases: [Load, &churn { do: CHURN, seconds: 1m }, *churn]
`,
  },
  lab: {
    load: (contents) =>
      loadLab(save('file.yaml', contents)).then(({ routers, ...lab }) => ({
        ...lab,
        asns: routers.map(({ asn }) => asn),
      })),
    clean: `family: ipv6
routers:
  a: { asn: 65546 }
  b: { asn: 64999 }
links: [{ between: [a, b], mtu: 1400 }]
story:
  - { ping: [a, b], within: 90, arrives: true }
`,
    loose: `family: IPV6
routers: { a: { asn: 1.10 }, b: { asn: AS64999 } }
links: [{ between: &pair [a, b], mtu: "1400" }]
story: [{ ping: *pair, within: 1m30s, arrives: Yes }]
`,
    hostBits: ['asn: 64999', 'config: { bgp: { groups: { g: { accept: 192.0.2.1/24 } } } }'],
  },
  'prefix list': {
    async load(contents) {
      save('file.txt', contents);
      const text = 'router: { id: 192.0.2.1, asn: 1 }\nprefixSets: { s: { file: file.txt } }';
      return (await loadConfig(save('list.yaml', text))).policy.prefixSets.s.digest;
    },
    clean: '10.0.0.0/8\n2001:db8:a::/48 le 64\n',
    loose: '  10.0.0.0/8,\n2001:DB8:A:0::/48 LE 64\n',
    hostBits: ['10.0.0.0/8', '10.0.0.1/8'],
  },
};

const SAVES = {
  'a byte-order mark': (text) => `\ufeff${text}`,
  'UTF-16LE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  'unmarked UTF-16': (text) => Buffer.from(text, 'utf16le'),
  'Latin-1 in a comment': (text) => Buffer.from(`# Zürich\n${text}`, 'latin1'),
  'CRLF, blank lines and trailing spaces': (text) => text.replaceAll('\n', '  \r\n\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
};

const lineOf = (text, part) => text.slice(0, text.indexOf(part)).split('\n').length;

describe.each(Object.entries(KINDS))('a %s', (_kind, { load, clean, loose }) => {
  test.each(Object.entries(SAVES))('reads the same with %s', async (_name, saved) => {
    expect(await load(saved(clean))).toEqual(await load(clean));
  });

  test('reads the same in any spelling', async () => expect(await load(loose)).toEqual(await load(clean)));
});

test.each(Object.entries(KINDS).filter(([, { hostBits }]) => hostBits))(
  'host bits in a %s are refused at their line',
  async (_kind, { load, clean, hostBits: [right, wrong] }) => {
    const place = new RegExp(`file\\.\\w+:${lineOf(clean, right)}:.*host bits`);
    await expect(load(clean.replace(right, wrong))).rejects.toThrow(place);
  },
);

describe.each(['configuration', 'scenario', 'lab'])('in a %s', (kind) => {
  const { load, clean } = KINDS[kind];

  test('a tab is refused at its line', async () => {
    const place = new RegExp(`file\\.yaml:${lineOf(clean, '\n  ') + 1}:.*tab`, 'i');
    await expect(load(clean.replace('\n  ', '\n\t'))).rejects.toThrow(place);
  });

  test('a repeated key is refused at its line', async () => {
    const place = new RegExp(`file\\.yaml:${clean.split('\n').length}:.*(twice|duplicate|already)`, 'i');
    await expect(load(clean + clean.split('\n')[0])).rejects.toThrow(place);
  });
});
