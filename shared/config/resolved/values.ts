/** The values of a configuration after reading, where only the canonical form of each is valid. */
import * as Schema from 'effect/Schema';
import { FAMILIES } from '../../net/family.ts';
import { addressSyntax } from '../filters/terms.ts';
import { prefixSyntax } from '../read/addresses.ts';
import { communitySyntax } from '../read/communities.ts';
import type { ScalarSyntax } from '../read/shapes.ts';

export function whole(minimum: number, maximum: number): Schema.Codec<number> {
  return Schema.Int.check(Schema.isBetween({ minimum, maximum }));
}

export function satisfying<Value>(
  schema: Schema.Codec<Value>,
  expected: string,
  holds: (value: Value) => boolean,
): Schema.Codec<Value> {
  return schema.check(Schema.makeFilter((value: Value) => holds(value) || `Expected ${expected}`));
}

export function atMost<Item>(count: number, item: Schema.Codec<Item>): Schema.Codec<readonly Item[]> {
  return Schema.Array(item).check(Schema.isMaxLength(count));
}

function canonical({ expected, parse }: ScalarSyntax<string>): Schema.Codec<string> {
  return satisfying(Text, expected, (text) => parse(text) === text);
}

export const Text: Schema.Codec<string> = Schema.String.check(Schema.isMaxLength(8192));
export const Texts = Schema.Array(Text);
export const Flag = Schema.Boolean;
export const Uint32 = whole(0, 0xffff_ffff);
export const Asn = whole(1, 0xffff_ffff);
export const Address = canonical(addressSyntax);
export const Ipv4Address = satisfying(Address, 'an IPv4 address', (text) => !text.includes(':'));
export const Ipv6Address = satisfying(Address, 'an IPv6 address', (text) => text.includes(':'));
export const Prefix = canonical(prefixSyntax);
export const Rdi: Schema.Codec<string> = Schema.String.check(Schema.isPattern(/^([\da-f]{2}){1,32}$/));
export const Prefixes = Schema.Array(Prefix);
export const Community = canonical(communitySyntax);
export const FamilyName = Schema.Literals(FAMILIES.map(({ name }) => name));
