import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { ip } from '../../../test/support/attributes.ts';
import { announcement } from '../../../test/support/messages.ts';
import { IPV6_UNICAST } from '../../net/family.ts';
import {
  anyAttributes,
  BASIC,
  profile,
  refusalOf,
  relay,
  relayed,
  sender,
  setOf,
} from '../update/update.fixture.ts';

const route = (attributes) => announcement(['10.0.0.0/8'], { ...BASIC, ...attributes });
const route6 = (attributes) => announcement(['2001:db8::/32'], { ...BASIC, ...attributes });
const KINDS = { client: {}, nonClient: { client: false }, external: { client: false, external: true } };
const OUTSIDE = profile({ ...KINDS.external, nextHop: ip('198.51.100.1') });
const OLD = profile({ fourOctetAs: false });
const REFLECTED = { originatorId: '10.0.0.9', clusterList: ['10.0.0.2'] };

test('reflection adds ORIGINATOR_ID and CLUSTER_LIST, and changes nothing else (RFC 4456 §8, §10)', () => {
  return fc.assert(
    fc.property(anyAttributes, (attributes) => {
      expect(relayed(route(attributes))).toEqual({ ...attributes, ...REFLECTED });
    }),
  );
});

test.for([1, 63, 300])('an ORIGINATOR_ID stays, and a CLUSTER_LIST of %d grows at the front', (length) => {
  const earlier = { originatorId: '200.0.0.1', clusterList: Array(length).fill('200.0.0.2') };
  expect(relayed(route(earlier))).toEqual({
    ...BASIC,
    ...earlier,
    clusterList: ['10.0.0.2', ...earlier.clusterList],
  });
});

test('an external route enters the AS with LOCAL_PREF 100 and its MED, and is not marked as reflected', () => {
  expect(relayed(route({ med: 0, localPref: undefined }), sender(KINDS.external))).toEqual({
    ...BASIC,
    med: 0,
  });
});

test('a route leaves the AS with our number and next hop, and without what is internal (RFC 4271 §5.1)', () => {
  const numbers = (asPath) => asPath.replaceAll('| ', '');
  return fc.assert(
    fc.property(anyAttributes, (attributes) => {
      const heard = relayed(route({ ...attributes, ...REFLECTED }), sender(), OUTSIDE);
      const transitive = attributes.extendedCommunities?.filter((value) => /^[0-38-9ab]/.test(value));
      expect({ ...heard, asPath: numbers(heard.asPath) }).toEqual({
        ...attributes,
        asPath: numbers(`65000 ${attributes.asPath}`).trim(),
        nextHop: '198.51.100.1',
        med: undefined,
        localPref: undefined,
        extendedCommunities: transitive?.length ? transitive : undefined,
      });
    }),
  );
});

test.for([
  ['an empty path', '', '65000'],
  ['a set', '{1,2} 3', '65000 {1,2} 3'],
  ['a confederation', '(65010) [65011] 3', '65000 3'],
  ['63 numbers, which then need a long length', `${'7 '.repeat(62)}7`, `65000${' 7'.repeat(63)}`],
  ['254 numbers', `${'7 '.repeat(253)}7`, `65000${' 7'.repeat(254)}`],
  ['255 numbers', `${'7 '.repeat(254)}7`, `65000 |${' 7'.repeat(255)}`],
])('prepending to %s (RFC 4271 §5.1.2)', ([, asPath, wanted]) => {
  expect(relayed(route({ asPath }), sender(), OUTSIDE).asPath).toBe(wanted);
});

test.for([
  [{ asPath: '1 65535', aggregator: '65535 192.0.2.7' }, {}],
  [{ asPath: '1 65536' }, { asPath: '1 23456', as4Path: '1 65536' }],
  [{ asPath: '(65010) {70000}' }, { asPath: '(65010) {23456}', as4Path: '{70000}' }],
  [{ aggregator: '70000 192.0.2.7' }, { aggregator: '23456 192.0.2.7', as4Aggregator: '70000 192.0.2.7' }],
])('a two-octet speaker is sent %j as %j (RFC 6793 §4.2.2)', ([attributes, changed]) => {
  expect(relayed(route(attributes), sender(), OLD)).toEqual({
    ...BASIC,
    ...REFLECTED,
    ...attributes,
    ...changed,
  });
});

test('nothing is lost on the way through a two-octet speaker', () => {
  return fc.assert(
    fc.property(anyAttributes, (attributes) => {
      const heard = relayed(relay(route(attributes), sender(), OLD), sender({ fourOctetAs: false }));
      expect(heard).toEqual({ ...attributes, ...REFLECTED, clusterList: ['10.0.0.2', '10.0.0.2'] });
    }),
  );
});

test.for([
  ['client', undefined, ['client', 'nonClient', 'external']],
  ['nonClient', undefined, ['client', 'external']],
  ['external', undefined, ['client', 'nonClient', 'external']],
  ['client', '65535:65281', ['client', 'nonClient']],
  ['client', '65535:65282', []],
  ['external', '65535:65283', ['client', 'nonClient']],
  ['client', '1:65282', ['client', 'nonClient', 'external']],
])('a route from a %s with community %s goes to %j (RFC 4456 §6, RFC 1997)', ([from, community, wanted]) => {
  const set = setOf(route({ communities: community && ['1:1', community] }), sender(KINDS[from]));
  expect(Object.keys(KINDS).filter((to) => !refusalOf(set, profile(KINDS[to])))).toEqual(wanted);
});

test('a link-local next hop is not passed on (RFC 2545 §3)', () => {
  const to = profile({ family: IPV6_UNICAST });
  const heard = relayed(route6({ nextHop: '2001:db8::1', linkLocal: 'fe80::1' }), sender(), to);
  expect(heard).toEqual({ ...BASIC, ...REFLECTED, nextHop: '2001:db8::1' });
  for (const hops of [{ nextHop: 'fe80::1' }, { nextHop: '::', linkLocal: 'fe80::1' }]) {
    expect(refusalOf(setOf(route6(hops)), to)).toMatch(/link-local/);
    expect(
      refusalOf(setOf(route6(hops)), profile({ family: IPV6_UNICAST, nextHop: ip('2001:db8::9') })),
    ).toBeUndefined();
  }
});

test('an IPv4 route with an IPv6 next hop goes only where that is understood or replaced (RFC 8950 §5)', () => {
  const [sent, from] = [route({ nextHop: '2001:db8::1' }), sender({ extendedNextHopReceive: true })];
  expect(refusalOf(setOf(sent, from), profile())).toMatch(/IPv6/);
  expect(relayed(sent, from, profile({ extendedNextHop: true })).nextHop).toBe('2001:db8::1');
  expect(relayed(sent, from, OUTSIDE).nextHop).toBe('198.51.100.1');
});
