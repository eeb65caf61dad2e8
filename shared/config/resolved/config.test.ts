import { expect, test } from 'vitest';
import { sharedPart } from '../../control/scope.ts';
import { parseConfig } from '../load.ts';
import { checkRoutingConfig } from './config.ts';

const TEXT = JSON.stringify(
  sharedPart(
    parseConfig(
      `router: { id: 192.0.2.1, asn: 65000, confederation: { id: 64999, members: 65001 } }
bgp:
  groups:
    transit:
      { asn: 64500, accept: 198.51.100.0/24, import: [in, accept], damping: true, role: customer, prefixLimit: 10 }
  neighbors:
    one: { address: '2001:db8::1', group: transit, password: { env: KEY }, addPath: { send: 2 }, multihop: 3 }
idrp:
  { confederations: [1, { id: 2, within: 1 }], domains: { asn: 3, identifier: 10.3.0.0 }, ignore: 4, toBgp: [in, accept],
    neighbors: { 192.0.2.7: { domain: 5, preference: 7, export: [in, accept] } } }
prefixSets:
  private: [10.0.0.0/8+, 10.0.0.0/16, fc00::/7+]
policies:
  in:
    - match: { asPath: '^(1|[2 3-4])+ .{2,3}$', community: '1:*', extendedCommunity: 'rt:1:1', prefix: 20.0.0.0/8 }
      unless: { prefixSet: private, largeCommunity: '*', peer: one, originAs: 1-2, family: ipv4-unicast }
      set: { med: remove, nextHop: 192.0.2.2, prepend: 2, communities: { add: no-export, remove: '*' } }
originate:
  networks: { prefix: 203.0.113.0/24, asPath: [1], communities: ['1:1', '1:2:3'] }
  aggregates: 10.0.0.0/8
static: { prefix: 192.0.2.128/25, via: 192.0.2.9, announce: true }`,
      'test.yaml',
    ),
  ),
);
const VALID = checkRoutingConfig(JSON.parse(TEXT));

const pathsIn = (value) =>
  typeof value === 'object' && value !== null
    ? Object.keys(value).flatMap((key) => [[key], ...pathsIn(value[key]).map((path) => [key, ...path])])
    : [];

function faultWith(path, value) {
  const config = JSON.parse(TEXT);
  path.slice(0, -1).reduce((part, key) => part[key], config)[path.at(-1)] = value;
  try {
    checkRoutingConfig(config);
    return null;
  } catch (error) {
    return error.message;
  }
}

test('what was read from a file passes unchanged', () => {
  expect(JSON.parse(TEXT)).toMatchObject(VALID);
  expect(VALID.policy).toEqual(JSON.parse(TEXT).policy);
});

test('a wrong value is refused wherever it stands, with its section', () => {
  const paths = pathsIn(VALID);
  expect(paths.length).toBeGreaterThan(300);
  for (const value of [-1, { other: 1 }, [[null]]])
    expect(paths.filter((path) => !faultWith(path, value)?.includes(path[0])).map(String)).toEqual([]);
});

const HUGE = { kind: 'repeat', least: 9000, most: null, part: { kind: 'start' } };

test.each([
  ['bgp.groups.0.settings.import.0', 'toString', 'no policy "toString"'],
  ['idrp.toBgp.0', 'other', 'no policy "other"'],
  ['idrp.neighbors.0.settings.export.0', 'other', 'no policy "other"'],
  ['bgp.neighbors.0.group', 'other', 'no group "other"'],
  ['bgp.groups.0.accept.0', '10.0.0.1/8', 'a prefix'],
  ['policy.policies.in.0.unless.prefixSet.0', 'other', 'no prefix set "other"'],
  ['policy.policies.in.0.match.asPath.0', HUGE, 'at most 16384 parts'],
  ['policy.policies.in.0.match.community.0.0.0', 4, 'a community of 4 bytes'],
  ['policy.policies.in.0.set.communities.add.0', 'ff', 'add'],
  ['policy.prefixSets.private.ipv4', 'AAAA', 'prefix ranges'],
  ['policy.prefixSets.private.digest', 'other', 'prefix ranges'],
])('%s cannot be %j', (path, value, words) => {
  expect(faultWith(path.split('.'), value)).toContain(words);
});
