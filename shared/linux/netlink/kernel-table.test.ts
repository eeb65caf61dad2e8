import { expect, test } from 'vitest';
import { parsePrefix } from '../../net/address.ts';
import { KernelTable } from './kernel-table.ts';

test('a subnet lists each link that is up once, however many addresses the link has in it', () => {
  const network = parsePrefix('10.0.0.0/16');
  const links = [1, 2, 3].map((index) => ({ index, up: index !== 2 }));
  const addresses = Array.from({ length: 3000 }, (_, n) => ({
    link: 1 + (n % 3),
    local: Uint8Array.of(10, 0, n >> 8, n & 0xff),
    network,
  }));
  expect(new KernelTable(links, addresses).connected(network)).toEqual([
    { link: 1, gateway: null },
    { link: 3, gateway: null },
  ]);
});
