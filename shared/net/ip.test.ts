import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseAddress } from './address.ts';
import { toHex } from './bytes.ts';
import { checksum, transportChecksum } from './checksum.ts';
import { fragmentIpv4, fragmentIpv6 } from './fragments.ts';
import { icmpError } from './icmp.ts';
import * as ip from './ip.ts';
import { RateLimiter } from './rate-limiter.ts';

const between = (source: string, destination: string) => ({
  source: parseAddress(source)!,
  destination: parseAddress(destination)!,
  protocol: 17,
});
const [v4, v6] = [between('192.168.0.1', '192.168.0.199'), between('2001:db8::1', '2001:db8::2')];

test('the checksum of the example in RFC 1071 §3', () => {
  expect(checksum(Buffer.from('0001f203f4f5f6f7', 'hex'))).toBe(0xddf2 ^ 0xffff);
});

test('headers, byte for byte', () => {
  expect(toHex(ip.encodePacket({ ...v4, dontFragment: true }, new Uint8Array(95)).subarray(0, 20))).toBe(
    '45000073000040004011b861c0a80001c0a800c7',
  );
  expect(
    toHex(
      ip.encodePacket({ ...v6, trafficClass: 0xab, flowLabel: 0xcdef1 }, new Uint8Array(3)).subarray(0, 8),
    ),
  ).toBe('6abcdef100031140');
});

test('fragments fit, and each says where its data belongs', async () => {
  const cases = fc.tuple(
    fc.boolean(),
    fc.uint8Array({ minLength: 300, maxLength: 2000 }),
    fc.integer({ min: 68, max: 300 }),
  );
  await fc.assert(
    fc.property(cases, ([ipv4, data, mtu]) => {
      const packet = ip.encodePacket(ipv4 ? v4 : v6, data);
      const fragments = (ipv4 ? fragmentIpv4(packet, mtu) : fragmentIpv6(packet, mtu, 7))!;
      const whole = new Uint8Array(data.length);
      for (const [n, fragment] of fragments.entries()) {
        const field = ip.uint16At(fragment, ipv4 ? 6 : 42);
        expect([ip.isWellFormed(fragment), fragment.length <= mtu]).toEqual([true, true]);
        expect(Boolean(field & (ipv4 ? 0x2000 : 1))).toBe(n < fragments.length - 1);
        whole.set(fragment.subarray(ipv4 ? 20 : 48), ipv4 ? 8 * (field & 0x1fff) : field & ~7);
      }
      expect(toHex(whole)).toBe(toHex(data));
    }),
  );
  expect(
    fragmentIpv4(ip.encodePacket({ ...v4, dontFragment: true }, new Uint8Array(99)), 68),
  ).toBeUndefined();
});

test('an error is bounded and has a right checksum, and no error answers it', () => {
  const [big4, big6] = [v4, v6].map((header) =>
    icmpError(ip.encodePacket(header, new Uint8Array(1400)), header.destination, 'tooBig', 1300)!,
  );
  expect([big4!.length, big6!.length]).toEqual([576, 1280]);
  expect(toHex(ip.payloadOf(big4!))).toMatch(/^0304....0000051445/);
  expect(toHex(ip.payloadOf(big6!))).toMatch(/^0200....0000051460/);
  expect([
    checksum(ip.payloadOf(big4!)),
    transportChecksum(v6.destination, v6.source, 58, ip.payloadOf(big6!)),
  ]).toEqual([0, 0]);
  for (const packet of [
    big4!,
    big6!,
    ip.encodePacket(between('10.0.0.1', '224.0.0.1')),
    ip.encodePacket(between('::', '2001:db8::1')),
  ])
    expect(icmpError(packet, ip.destinationOf(packet), 'noRoute')).toBeUndefined();
});

test('any chain of extension headers stays inside its packet', async () => {
  const octets = fc.array(fc.constantFrom(0, 0, 1, 43, 44, 51, 60, 255), { maxLength: 64, size: 'max' });
  await fc.assert(
    fc.property(octets, (chain) => {
      const packet = ip.encodePacket({ ...v6, protocol: 0 }, Uint8Array.from(chain));
      const { extensions, upper } = ip.headerChain(packet);
      expect(Math.max(upper?.at ?? 0, ...extensions.map(({ at }) => at + 8))).toBeLessThanOrEqual(
        packet.length,
      );
    }),
  );
});

test('the rate limiter allows its burst, and then its rate', () => {
  const limiter = new RateLimiter(10, 2);
  expect([0, 0, 0, 50, 100, 100, 9000, 9000, 9000].map((now) => Number(limiter.take(now))).join('')).toBe(
    '110010110',
  );
});
