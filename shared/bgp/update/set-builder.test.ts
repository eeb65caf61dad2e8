import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { attribute, bytes, encodeAttributes, splitAttributes } from '../../../test/support/attributes.ts';
import { announcement, update } from '../../../test/support/messages.ts';
import { viewOf } from '../../net/bytes.ts';
import { flagsOf, NEIGHBOR_AS_AT, NO_EXPORT, PATH_LENGTH_AT } from '../../rib/path.ts';
import { loopIn } from '../routes/import.ts';
import { attributeValue, withAttribute } from './attribute-set.ts';
import { COMMUNITIES, OPTIONAL_TRANSITIVE } from './attribute.ts';
import { anyAttributes, BASIC, relayed, ROUTER, sender, setOf } from './update.fixture.ts';

const OLD = sender({ fourOctetAs: false });
const route = (attributes, asnBytes) => announcement(['10.0.0.0/8'], { ...BASIC, ...attributes }, asnBytes);

test('the order of attributes, the width of their lengths and unused flag bits make no difference', () => {
  const property = fc.property(anyAttributes, fc.nat(0x1f), (attributes, noise) => {
    const reversed = splitAttributes(encodeAttributes(attributes))
      .toReversed()
      .map(({ flags, type, value }) => attribute(flags | noise, type, value));
    expect(setOf(update({ attributes: reversed, announced: '080a' }))).toEqual(setOf(route(attributes)));
  });
  return fc.assert(property);
});

test('the Partial bit is set on unknown attributes, kept on known ones and cleared where it is illegal', () => {
  const other = [
    { flags: 0x60, type: 6, value: '' },
    { flags: 0xe0, type: 8, value: '00010002' },
    { flags: 0x80, type: 98, value: '01' },
    { flags: 0xc0, type: 99, value: '' },
  ];
  expect(relayed(route({ other }))).toMatchObject({
    atomicAggregate: true,
    other: [other[1], { flags: 0xe0, type: 99, value: '' }],
  });
});

test('an unknown attribute of type 0, which sorts first, is not taken for AS_PATH', () => {
  const other = [{ flags: 0xe0, type: 0, value: '020100000007' }];
  expect(relayed(route({ other }))).toMatchObject({ asPath: '64500', other });
  const looped = setOf(route({ asPath: '1 65000', other }));
  expect(loopIn(viewOf(looped), 0, looped.length, ROUTER)).toMatch(/AS_PATH/);
});

test('repeated large communities are dropped (RFC 8092 §3)', () => {
  const sent = route({ largeCommunities: ['2:0:0', '4294967295:1:1', '2:0:0', '1:1:1', '1:1:1'] });
  expect(relayed(sent).largeCommunities).toEqual(['2:0:0', '4294967295:1:1', '1:1:1']);
});

test.for([
  ['', 0, 0],
  ['7 7 8', 3, 7],
  ['4200000000 {1,2,3}', 2, 4_200_000_000],
  ['{1,2} 3', 2, 0],
  ['(65010 65011) [65012] 7 | 8', 2, 7],
])('the path "%s" has length %d and neighbour AS %d (RFC 4271 §9.1.2.2)', ([asPath, length, neighbor]) => {
  const set = viewOf(setOf(route({ asPath })));
  expect([set.getUint16(PATH_LENGTH_AT), set.getUint32(NEIGHBOR_AS_AT)]).toEqual([length, neighbor]);
});

test.for([
  ['23456 2', '70000 2', '70000 2'],
  ['1 2 23456 3', '70000 3', '1 2 70000 3'],
  ['23456', '70000 80000', '23456'],
  ['1 {23456,2}', '{70000,2,80000}', '1 {70000,2,80000}'],
  ['{1,2} 23456', '70000', '{1,2} 70000'],
  ['(65010) 23456', '70000', '(65010) 70000'],
  ['1 23456', '(80000) 70000', '1 70000'],
  ['1 2', '(80000)', '1 2'],
])('AS_PATH "%s" with AS4_PATH "%s" is "%s" (RFC 6793 §4.2.3, §6)', ([asPath, as4Path, merged]) => {
  const heard = relayed(route({ asPath, as4Path }, 2), OLD);
  expect([heard.asPath, heard.as4Path]).toEqual([merged, undefined]);
});

test.for([
  ['23456 192.0.2.7', '70000 192.0.2.8', '70000 192.0.2.8', '70000'],
  ['7 192.0.2.7', '70000 192.0.2.8', '7 192.0.2.7', '23456'],
  ['7 192.0.2.7', undefined, '7 192.0.2.7', '70000'],
  [undefined, '70000 192.0.2.8', undefined, '70000'],
])('AGGREGATOR %s with AS4_AGGREGATOR %s (RFC 6793 §4.2.3)', ([aggregator, as4Aggregator, ...wanted]) => {
  const heard = relayed(route({ asPath: '23456', as4Path: '70000', aggregator, as4Aggregator }, 2), OLD);
  expect([heard.aggregator, heard.asPath]).toEqual(wanted);
});

test('a two-octet path too long to be widened gives no set', () => {
  const segments = (count) => Array(count).fill('7 '.repeat(255)).join('|');
  expect(setOf(route({ asPath: segments(64) }, 2), OLD)).toBeDefined();
  expect(setOf(route({ asPath: segments(65) }, 2), OLD)).toBeUndefined();
});

test('editing an attribute gives the set that would have been received', () => {
  const property = fc.property(anyAttributes, (attributes) => {
    const [set, value] = [setOf(route(attributes)), bytes('ffffff01')];
    const edited = withAttribute(set, OPTIONAL_TRANSITIVE, COMMUNITIES, value);
    expect(edited).toEqual(setOf(route({ ...attributes, communities: ['65535:65281'] })));
    expect([bytes(attributeValue(edited, COMMUNITIES)), flagsOf(viewOf(edited), 0) & NO_EXPORT]).toEqual([
      value,
      NO_EXPORT,
    ]);
    expect(withAttribute(edited, OPTIONAL_TRANSITIVE, COMMUNITIES, undefined)).toEqual(
      setOf(route({ ...attributes, communities: undefined })),
    );
  });
  return fc.assert(property, { numRuns: 50 });
});
