import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { loadConfig, parseConfig } from './load.ts';
import { FileError } from './read/problem.ts';

const ROUTER = 'router: { id: 192.0.2.1, asn: 65000 }\n';
const parse = (text) => parseConfig(ROUTER + text, '/etc/rr/r.yaml');
const group = (settings) => `bgp: { groups: { g: { ${settings} } } }`;
const settingsOf = (settings) => parse(group(settings)).bgp.groups[0].settings;

function faults(text) {
  try {
    parseConfig(text, 'r.yaml');
  } catch (error) {
    if (error instanceof FileError) return error.message.split('\n');
    throw error;
  }
  return [];
}

describe('defaults', () => {
  test('make a reflector of four lines', () => {
    expect(
      parse('bgp:\n  groups:\n    clients: { accept: [192.0.2.0/24], reflectorClient: true }'),
    ).toMatchObject({
      router: { clusterId: '192.0.2.1', name: '192-0-2-1' },
      rib: { partitions: 2, spares: 0 },
      edge: { isolationTime: 45, sessionsPerProcess: null },
      api: { listen: { host: '127.0.0.1', port: 8179 }, token: null },
      nats: { servers: [] },
      bgp: {
        listen: [
          { host: '0.0.0.0', port: 179 },
          { host: '::', port: 179 },
        ],
        groups: [
          {
            maxPeers: 10000,
            settings: {
              asn: 65000,
              families: ['ipv4-unicast', 'ipv6-unicast'],
              import: 'accept',
              export: 'accept',
              addPath: { send: 'none', receive: false },
              timers: { hold: 90 },
              gracefulRestart: { enabled: true, restartTime: 120, staleTime: 360, longLivedStaleTime: 0 },
            },
          },
        ],
      },
    });
  });

  test.each(['65001', 'external'])('close eBGP to AS %s (RFC 8212)', (asn) => {
    expect(settingsOf(`asn: ${asn}`)).toMatchObject({ import: 'reject', export: 'reject' });
  });

  test("follow a neighbour's own AS, with mappings inherited key by key", () => {
    const { neighbors } = parse(`
bgp:
  timers: { hold: 30, connectRetry: 5 }
  groups:
    g: { timers: { hold: 9 }, addPath: true, gracefulRestart: { restartTime: 7 } }
  neighbors:
    2001:DB8::0001: { group: g, asn: 65001, addPath: { send: 2 }, gracefulRestart: no }`).bgp;
    expect(neighbors[0]).toMatchObject({ address: '2001:db8::1', port: 179, passive: false, group: 'g' });
    expect(neighbors[0].settings).toMatchObject({
      import: 'reject',
      timers: { hold: 9, connectRetry: 5 },
      addPath: { send: 2, receive: true },
      gracefulRestart: { enabled: false, restartTime: 7 },
    });
  });

  test('place files beside the configuration', () => {
    const { api, nats } = parse(
      'api: { token: { file: t } }\nnats: { servers: "TLS://[::1]", credentialsFile: ../c }',
    );
    expect(api.token).toEqual({ file: '/etc/rr/t' });
    expect(nats).toMatchObject({
      servers: ['tls://[::1]:4222'],
      credentialsFile: '/etc/c',
      tls: { caFile: null },
    });
  });
});

describe('spellings', () => {
  test.each([
    ['asn: "65001"', { asn: 65001 }],
    ['asn: as65001', { asn: 65001 }],
    ['asn: 1.10', { asn: 65546 }],
    ['asn: 65535.65535', { asn: 4294967295 }],
    [
      'timers: { hold: 1m30s, connectRetry: 0.5 Minutes, sendHold: 2 hours }',
      { timers: { hold: 90, connectRetry: 30, sendHold: 7200 } },
    ],
    ['families: IPv6-Unicast, import: REJECT', { families: ['ipv6-unicast'], import: 'reject' }],
    ['description: 65000:10', { description: '65000:10' }],
    ['reflectorClient: Yes, addPath: { send: true }', { reflectorClient: true, addPath: { send: 'all' } }],
  ])('%s', (written, expected) => expect(settingsOf(written)).toMatchObject(expected));

  test('any AS number reads the same plain and dotted', () => {
    return fc.assert(
      fc.property(fc.integer({ min: 65536, max: 0xffffffff }), (asn) => {
        expect(settingsOf(`asn: ${asn >>> 16}.${asn & 0xffff}`).asn).toBe(asn);
        expect(settingsOf(`asn: AS${asn}`).asn).toBe(asn);
      }),
    );
  });

  test('a written key wins over a merged one, and an earlier merge over a later', () => {
    const text = `x-a: &a { asn: 1, multihop: 2 }\nx-b: &b { multihop: 3, import: accept }\n${group('asn: 9, <<: [*a, *b]')}`;
    expect(parse(text).bgp.groups[0].settings).toMatchObject({ asn: 9, multihop: 2, import: 'accept' });
  });

  test('an empty section is no section', () =>
    expect(parse('bgp:\n  groups:\nlog:\n---\n')).toEqual(parse('')));
});

describe('files', () => {
  const folder = mkdtempSync(join(tmpdir(), 'config-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  const load = (bytes) => {
    writeFileSync(join(folder, 'r.yaml'), bytes);
    return loadConfig(join(folder, 'r.yaml'));
  };
  const text = `# Zürich\n${ROUTER}bgp:\n  groups:\n    g:\n      accept: 10.0.0.0/8\n`;

  test('are refused if ambiguous, binary, huge or absent', async () => {
    await expect(load(Buffer.from(`${text}      description: Zürich`, 'latin1'))).rejects.toThrow(
      /:7:20: .*code page/,
    );
    await expect(load(Buffer.alloc(64))).rejects.toThrow(/not UTF-8 or UTF-16/);
    await expect(load('#'.repeat(4 * 1024 * 1024 + 1))).rejects.toThrow(/limit of 4096 KiB/);
    await expect(loadConfig(join(folder, 'none'))).rejects.toThrow(
      /none: cannot read the file: no such file/,
    );
  });
});

describe('faults', () => {
  test('come all at once, in order, with line and column', () => {
    expect(faults('router:\n  id: 0.0.0.0\nbpg: {}\nrib:\n  partitions: two\n  partitions: 2')).toEqual([
      expect.stringMatching(/^r\.yaml:1:1: router\.asn: this key is missing.*65000/),
      expect.stringMatching(/^r\.yaml:2:7: router\.id: 0\.0\.0\.0 is not/),
      'r.yaml:3:1: bpg: unknown key. Did you mean "bgp"?',
      'r.yaml:5:15: rib.partitions: expected a whole number from 1 to 64, not "two".',
      'r.yaml:6:3: duplicate key "partitions": it is already on line 5. Keep one of them.',
    ]);
  });

  test.each([
    ['bgp:\n\tlisten: []', /:3:1: a tab/],
    ['rib:\n  spares:\u00a01\n  partitions: 1', /:3:10: .*no-break space/],
    ['bgp: { neighbours: {} }', /Did you mean "neighbors"/],
    ['__proto__: { a: b }', /unknown key/],
    ['---\nrib: {}', /second YAML document/],
    ['rib: *nothing', /no anchor "&nothing"/],
    ['rib: &self { spares: *self }', /no anchor "&self"/],
    ['api: { listen: 8179 }', /such as 127.0.0.1:8179/],
    ['api: { protectReads: true }', /no token/],
    ['api: { token: {} }', /either "file" or "env"/],
    ['nats: { token: { env: A } }', /external servers only/],
    ['nats: { servers: localhost, user: a }', /go together/],
    ['nats: { servers: localhost, token: { env: A }, nkeySeedFile: b }', /already says how to log in/],
    ['bgp: { listen: [0.0.0.0, 192.0.2.1] }', /0.0.0.0:179 already covers/],
    [
      'bgp: { timers: { hold: 9, keepalive: 9 }, groups: { a: {}, b: {} } }',
      /bgp.timers.keepalive: 9s is not below/,
    ],
    [group('accept: [10.0.0.1/8]'), /host bits set. Write 10.0.0.0\/8/],
    [group('asn: 65001, reflectorClient: true'), /can be a reflector client/],
    [group('asn: 23456'), /RFC 6793/],
    [group('asn: 1.65536'), /an AS number/],
    [group('asn: '), /the value is empty/],
    [group('families: []'), /needs a family/],
    [group('addPath: { sned: all }'), /Did you mean "send"/],
    [group('timers: { hold: 2s }'), /1 or 2 seconds/],
    [group('timers: { hold: 500ms }'), /whole seconds/],
    [group('timers: { sendHold: 90 }'), /above the hold time/],
    [group('timers: { idleHold: 9, maxIdleHold: 8 }'), /above maxIdleHold/],
    [group('gracefulRestart: { restartTime: 4096 }'), /0 to 4095/],
    ['bgp: { groups: { a: { accept: "::/0" }, b: { accept: "0::/0" } } }', /already in group "a"/],
    ['bgp: { neighbors: { a: {} } }', /has no address/],
    ['bgp: { neighbors: { a: { address: "::1" }, "0::1": {} } }', /already neighbour "a"/],
    ['bgp: { neighbors: { "::1": { localAddress: 127.0.0.1 } } }', /same family/],
    ['bgp: { neighbors: { "::1": { group: constructor } } }', /no group "constructor"/],
    ['bgp: { groups: { edge: {} }, neighbors: { "::1": { group: egde } } }', /Did you mean "edge"/],
  ])('%j', (text, message) => expect(faults(ROUTER + text)).toEqual([expect.stringMatching(message)]));

  test.each([
    'nats: { servers: "nats://a:hunter2@localhost" }',
    'nats: { password: hunter2 }',
    'api: { token: "hunter2 }',
  ])('never repeat the secret in %s', (text) =>
    expect(faults(ROUTER + text)).toEqual([expect.not.stringContaining('hunter2')]),
  );

  test('cannot drive a terminal', () => expect(faults(`${ROUTER}"\\e[2J": 1`)[0]).toContain('\\u001b[2J'));

  test('include a long text under many aliases, and long lists that every peer would inherit', () => {
    expect(faults(`x-0: &a ${'a'.repeat(100_000)}\nb: [${'*a,'.repeat(100)}]`)[0]).toMatch(
      /8000000 characters/,
    );
    expect(faults(`bgp: { defaults: { import: [${'a,'.repeat(65)}] } }`).join()).toMatch(
      /import: .*limit of 64 items/,
    );
  });

  test('include alias bombs and deep nesting', () => {
    const levels = Array.from({ length: 30 }, (_, n) => `x-${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`);
    expect(faults(`x-0: &a0 x\n${levels.join('\n')}`)[0]).toMatch(/limit of 500000 values/);
    expect(faults(`a: ${'['.repeat(1_000_000)}`)[0]).toMatch(/limit of 64 levels/);
    expect(faults(`a: [${'a,'.repeat(2_000_000)}]`)[0]).toMatch(/limit of 1000000 words/);
    expect(faults('- '.repeat(1_000_000))[0]).toMatch(/limit of 64 levels/);
  });

  test('are located, however a file is damaged', () => {
    const whole = `${ROUTER}x-a: &a { asn: 1 }\nbgp:\n  groups:\n    g:\n      <<: *a\n      accept:\n        - 10.0.0.0/8\n`;
    const noise = fc.string({
      unit: fc.constantFrom(...'[]{}:,-?&*!|>"\'#%\n\t a1'.split('')),
      maxLength: 5,
    });
    return fc.assert(
      fc.property(fc.nat(whole.length), fc.nat(9), noise, (at, cut, inserted) => {
        const lines = faults(whole.slice(0, at) + inserted + whole.slice(at + cut));
        for (const line of lines) expect(line).toMatch(/^r\.yaml:\d+:\d+: \S/);
      }),
      { numRuns: 2000 },
    );
  });
});
