import * as Schema from 'effect/Schema';
import { parseAddress, parsePrefix } from '../../net/address.ts';
import { type Rdi, rdiOfAddress, rdiOfAs } from '../../net/domain-identifier.ts';
import { MAX_LISTED_DOMAINS } from '../idrp-model.ts';
import { prefixSyntax } from './addresses.ts';
import { asnSyntax } from './scalars.ts';
import { listOf, scalar } from './shapes.ts';

export const DomainIdentifier = scalar<Rdi>({
  expected: 'a routing domain identifier, such as AS65000, 192.0.2.0/24, 2001:db8:: or 0x470005',
  json: { type: ['string', 'number'] },
  parse: (text) => {
    if (/^0x([\da-f]{2}){1,32}$/i.test(text)) return text.slice(2).toLowerCase();
    const address = parseAddress(text) ?? parsePrefix(text)?.address;
    const value = address ? prefixSyntax.parse(text) : asnSyntax.parse(text);
    if (typeof value === 'number') return rdiOfAs(value);
    return typeof value === 'string' ? rdiOfAddress(address!) : value;
  },
});

export const DomainList = listOf(DomainIdentifier).check(
  Schema.makeFilter(
    ({ length }) => length <= MAX_LISTED_DOMAINS || `the limit is ${MAX_LISTED_DOMAINS} domains.`,
  ),
);
