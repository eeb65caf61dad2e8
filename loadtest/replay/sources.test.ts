import { expect, test } from 'vitest';
import { formatAddress, parseAddress, parsePrefix } from '../../shared/net/address.ts';
import { sourceAddresses } from './sources.ts';

test.each([
  ['127.0.0.1', [], 2, ['127.0.0.2', '127.0.0.3']],
  ['127.0.0.3', [], 2, ['127.0.0.2', '127.0.0.4']],
  ['::1', [], 2, []],
  ['10.0.0.1', [], 2, []],
  ['10.0.0.1', ['10.0.0.0/30'], 9, ['10.0.0.2']],
  ['10.0.0.1', ['10.1.0.255/16'], 2, ['10.1.0.255', '10.1.1.0']],
  ['10.0.0.1', ['10.1.0.0/31', '10.1.0.1/32', '10.0.0.1/32'], 9, ['10.1.0.0', '10.1.0.1', '10.0.0.1']],
  ['fd00::1', ['fd00::/64'], 2, ['fd00::2', 'fd00::3']],
])('to %s from %j, %i wanted', (target, ranges, wanted, expected) => {
  expect(sourceAddresses(parseAddress(target), ranges.map(parsePrefix), wanted).map(formatAddress)).toEqual(
    expected,
  );
});
