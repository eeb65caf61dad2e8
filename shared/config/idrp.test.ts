import { expect, test } from 'vitest';
import { formatRdi } from '../net/domain-identifier.ts';
import { parseConfig } from './load.ts';

const read = (idrp, rest = '') =>
  parseConfig(`router: { id: 192.0.2.1, asn: 65001 }\nidrp: ${idrp}\n${rest}`, 'test.yaml').idrp;

test.each([
  ['AS65002', 'fd00415300000000000000000000fdea', 'AS65002'],
  ['4200000000', 'fd0041530000000000000000fa56ea00', 'AS4200000000'],
  ['192.0.2.0/24', '000000000000000000000000c0000200', '192.0.2.0'],
  ["'2001:db8::/32'", '20010db8000000000000000000000000', '2001:db8::'],
  ['0x004700Ab', '004700ab', '0x004700ab'],
])('the identifier %s', (written, octets, shown) => {
  const { domain } = read(`{ domain: ${written} }`);
  expect([domain, formatRdi(domain), read(`{ domain: '${shown}' }`).domain]).toEqual([octets, shown, octets]);
});

test('an external neighbour exchanges nothing until it has policies, and nesting is transitive', () => {
  const { neighbors, confederations, toBgp, fromBgp } = read(`
  confederations: [1, { id: 2, within: 1 }, { id: 3, within: 2 }]
  defaults: { credit: 9, timers: { hold: 30 } }
  neighbors: { 192.0.2.2: { domain: 65002, timers: { closeWait: 150 } }, 192.0.2.3: {} }`);
  expect(neighbors.map(({ settings }) => settings)).toMatchObject([
    { import: 'reject', export: 'reject', credit: 9, closeWait: 150, timers: { hold: 30 } },
    { import: 'accept', export: 'accept', authentication: 'checksum', maxPduSize: 4096 },
  ]);
  expect([toBgp, fromBgp, confederations[2].within.map(formatRdi)]).toEqual([
    'reject',
    'reject',
    ['AS2', 'AS1'],
  ]);
});

const peer = (settings) => `{ neighbors: { 192.0.2.2: { ${settings} } } }`;

test.each([
  ['{ domain: north }', 'a routing domain identifier'],
  ['{ domain: 192.0.2.1/24 }', 'host bits'],
  ['{ confederations: 65001 }', 'AS65001 is in use already'],
  ['{ confederations: [{ id: 1, within: 2 }] }', 'then in AS2 too'],
  ['{ confederations: [{ id: 1, within: 2 }, { id: 2, within: 1 }] }', 'nested in itself'],
  [`{ confederations: [${Array.from({ length: 33 }, (_, n) => n + 1).join()}] }`, 'the limit is 32'],
  ['{ domains: { asn: 65001, identifier: 10.0.0.0 } }', 'is paired already'],
  ['{ toBgp: absent }', 'absent'],
  ['{ neighbors: { north: {} } }', 'has no address'],
  ["{ neighbors: { 'fe80::1': {} } }", 'not link-local'],
  ['{ neighbors: { 192.0.2.9: {} } }', 'a BGP peer too'],
  ['{ neighbors: { 192.0.2.2: {}, again: { address: 192.0.2.2 } } }', 'already neighbour'],
  [peer("localAddress: '2001:db8::1'"), 'the same family'],
  [peer('authentication: hmac'), 'Add "password"'],
  [peer('timers: { hold: 2 }'), 'hold'],
  [peer('maxPduSize: 1023'), 'maxPduSize'],
  [peer('preference: 2147483648'), 'preference'],
  [peer('minRouteAdvertisementInterval: 4'), '5s or more'],
])('%s is refused', (idrp, words) => {
  expect(() => read(idrp, 'bgp: { neighbors: { 192.0.2.9: { asn: 1 } } }')).toThrow(words);
});

test('an IDRP aggregate needs IDRP', () => {
  const text =
    'router: { id: 192.0.2.1, asn: 1 }\noriginate: { aggregates: { prefix: 10.0.0.0/8, protocol: idrp } }';
  expect(() => parseConfig(text, 'test.yaml')).toThrow('Add an "idrp" section');
});
