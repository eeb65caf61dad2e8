/** Addresses, prefixes and endpoints in hand-written files. Each comes out in canonical form. */
import type * as Schema from 'effect/Schema';
import {
  type Endpoint,
  formatAddress,
  formatIdentifier,
  formatPrefix,
  hasHostBits,
  parseAddress,
  parseEndpoint,
  parseIdentifier,
  parsePrefix,
  prefixOf,
} from '../../net/address.ts';
import { integerSyntax } from './scalars.ts';
import { Refusal, scalar, type ScalarSyntax } from './shapes.ts';

const STRING = { type: 'string' };
const HOST_NAME = /^(?![\d.]+$)[\w.-]{1,253}$/;

function address(expected: string, sizes: readonly number[]): Schema.Decoder<string> {
  return scalar({
    expected,
    json: STRING,
    parse: (text) => {
      const bytes = parseAddress(text);
      return bytes && sizes.includes(bytes.length) ? formatAddress(bytes) : undefined;
    },
  });
}

export const Address = address('an IP address, such as 192.0.2.1 or 2001:db8::1', [4, 16]);
export const Ipv4Address = address('an IPv4 address, such as 192.0.2.1', [4]);
export const Ipv6Address = address('an IPv6 address, such as 2001:db8::1', [16]);

/** A BGP identifier or cluster id: dotted, or the same 32 bits as a number. */
export const Identifier = scalar({
  expected: 'an identifier in the form of an IPv4 address, such as 192.0.2.1',
  json: { type: ['string', 'integer'] },
  parse: (text) => {
    const id = parseIdentifier(text) ?? integerSyntax(0, 0xffff_ffff).parse(text);
    if (id === 0)
      return new Refusal("0.0.0.0 is not an identifier (RFC 6286). Use one of the router's IPv4 addresses.");
    return typeof id === 'number' ? formatIdentifier(id) : undefined;
  },
});

/** An address alone is the prefix that holds just it. */
export const prefixSyntax: ScalarSyntax<string> = {
  expected: 'a prefix, such as 192.0.2.0/24 or 2001:db8::/32',
  json: STRING,
  parse: (text) => {
    const host = parseAddress(text);
    const prefix = host ? prefixOf(host, host.length * 8) : parsePrefix(text);
    if (!prefix) return undefined;
    if (!hasHostBits(prefix)) return formatPrefix(prefix);
    const network = formatPrefix(prefixOf(prefix.address, prefix.length));
    const single = formatPrefix(prefixOf(prefix.address, prefix.address.length * 8));
    return new Refusal(
      `${text} has host bits set. Write ${network} for the network, or ${single} for the one address.`,
    );
  },
};

export const Prefix = scalar(prefixSyntax);

export const HostName = scalar({
  expected: 'a host name without a port, such as rr1.example.net',
  json: STRING,
  parse: (text) => (HOST_NAME.test(text) ? text.toLowerCase() : undefined),
});

export function endpoint(
  defaultPort: number,
  hosts: 'addresses' | 'addresses or names',
): Schema.Decoder<Endpoint> {
  return scalar({
    expected: `an address with an optional port, such as 127.0.0.1:${defaultPort} or "[::1]:${defaultPort}"`,
    json: STRING,
    parse: (text) => {
      const parsed = parseEndpoint(text.toLowerCase(), defaultPort);
      if (!parsed || parseAddress(parsed.host)) return parsed;
      return hosts === 'addresses or names' && HOST_NAME.test(parsed.host) ? parsed : undefined;
    },
  });
}
