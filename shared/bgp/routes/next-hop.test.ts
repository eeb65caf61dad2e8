import { expect, test } from 'vitest';
import { ip } from '../../../test/support/attributes.ts';
import { announcement, versionOf } from '../../../test/support/messages.ts';
import { viewOf } from '../../net/bytes.ts';
import { BASIC, setOf } from '../update/update.fixture.ts';
import { nextHopFault } from './import.ts';

function faultOf(nextHop, ownAddress, peerSharesIt) {
  const set = setOf(announcement([versionOf(nextHop) === 4 ? '0.0.0.0/0' : '::/0'], { ...BASIC, nextHop }));
  return nextHopFault(viewOf(set), 0, ownAddress && ip(ownAddress), peerSharesIt);
}

test.for(['0.0.0.0', '0.1.2.3', '224.0.0.1', '240.0.0.1', '255.255.255.255', '::', 'ff02::1'])(
  '%s is never a next hop (RFC 4271 §6.3)',
  (nextHop) => expect(faultOf(nextHop, null)).toMatch(/not a host/),
);

test.for(['127.0.0.1', '127.9.9.9', '::1'])('%s is a next hop only in a session on loopback', (nextHop) => {
  expect([faultOf(nextHop, '192.0.2.9'), faultOf(nextHop, null)]).toEqual([
    expect.stringMatching(/loopback/),
    undefined,
  ]);
});

test.for([
  ['192.0.2.9', '223.0.2.9'],
  ['2001:db8::9', '2001:db8::1'],
])('our own address %s is no next hop, but %s is', ([own, other]) => {
  expect([faultOf(own, own), faultOf(other, own)]).toEqual([expect.stringMatching(/our own/), undefined]);
});

test('a peer that connects from our own address may name it, but still no loopback address', () => {
  expect(faultOf('192.0.2.9', '192.0.2.9', true)).toBeUndefined();
  expect(faultOf('127.0.0.1', '192.0.2.9', true)).toMatch(/loopback/);
});
