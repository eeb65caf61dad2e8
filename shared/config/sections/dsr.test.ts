import { expect, test } from 'vitest';
import { parseConfig } from '../load.ts';

const dsr = (keys, rest = 'forwarding: {}') =>
  parseConfig(`router: { id: 192.0.2.1, asn: 65000 }\n${rest}\ndsr: { ${keys} }`, 'node.yaml').dsr;
const NODE = 'address: 10.9.0.1/24, interfaces: wlan0';

test('times are read in any unit, and a bare number is seconds', () => {
  expect(dsr(`${NODE}, ackTimeout: 250 MS, requestPeriod: 0.2, routeCacheTimeout: 2m`)).toMatchObject({
    address: '10.9.0.1/24',
    interfaces: ['wlan0'],
    ackTimeout: 250,
    requestPeriod: 200,
    routeCacheTimeout: 120_000,
    maxRouteLength: 15,
  });
});

test.each([
  ['address: 10.9.0.1, interfaces: wlan0', "with the length of the network's prefix"],
  ['address: 10.9.0.0/24, interfaces: wlan0', 'cannot be a node'],
  ['address: 10.9.0.255/24, interfaces: wlan0', 'cannot be a node'],
  ['address: 10.9.0.1/24, interfaces: []', 'name 1 to 16 devices'],
  ['address: 10.9.0.1/24, interfaces: [wlan0, wlan0]', 'name each device once'],
  ['address: 10.9.0.1/24, interfaces: ../lo', 'the name of a network device'],
  [`${NODE}, broadcastJitter: 10`, 'from 0ms to 1s, with its unit'],
  [`${NODE}, routes: "2001:db8::/32"`, 'IPv4 only'],
  [`${NODE}, requestPeriod: 20s`, 'longer than maxRequestPeriod'],
])('%s is refused', (keys, message) => {
  expect(() => dsr(keys)).toThrow(message);
});

test('it needs forwarding', () => {
  expect(() => dsr(NODE, '')).toThrow('Add "forwarding: {}"');
});
