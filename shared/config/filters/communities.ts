/** Communities of the three kinds as people write them, with `*` or a range for any number. */
import { parseIdentifier } from '../../net/address.ts';
import {
  FOUR_OCTET_AS_SPECIFIC,
  IPV4_SPECIFIC,
  SUBTYPE_NAMES,
  TWO_OCTET_AS_SPECIFIC,
  WELL_KNOWN,
  WELL_KNOWN_HALF,
} from '../../net/community-names.ts';
import type { CommunityPattern } from '../policy-model.ts';
import { Refusal, type ScalarSyntax } from '../read/shapes.ts';

type Field = CommunityPattern[number];

/** A text may stand for several layouts of bytes. */
export type CommunitySyntax = ScalarSyntax<readonly CommunityPattern[]>;

function field(text: string, bytes: 2 | 4): Field | undefined {
  const limit = 2 ** (8 * bytes) - 1;
  if (text === '*') return [bytes, 0, limit];
  const [, least, greatest = least] = /^(\d{1,10})(?:-(\d{1,10}))?$/.exec(text) ?? [];
  const valid = Number(least) <= Number(greatest) && Number(greatest) <= limit;
  return valid ? [bytes, Number(least), Number(greatest)] : undefined;
}

function fields(texts: readonly (string | number)[], sizes: readonly (2 | 4)[]): CommunityPattern[] {
  if (texts.length !== sizes.length) return [];
  const parsed = sizes.map((bytes, n) => field(String(texts[n]), bytes));
  return parsed.every((each) => each !== undefined) ? [parsed] : [];
}

function standard(text: string): CommunityPattern[] {
  const named = Object.entries(WELL_KNOWN).find(([name]) => name === text.replaceAll('_', '-'));
  return fields(named ? [WELL_KNOWN_HALF, named[1]] : text.split(':'), [2, 2]);
}

function extended(text: string): CommunityPattern[] {
  if (/^0x[\da-f]{16}$/.test(text))
    return fields([parseInt(text.slice(2, 10), 16), parseInt(text.slice(10), 16)], [4, 4]);
  const [name, global = '', ...local] = text.split(':');
  const subtype = Object.keys(SUBTYPE_NAMES).find((code) => SUBTYPE_NAMES[Number(code)] === name);
  if (subtype === undefined) return [];
  const layout = (
    type: number,
    administrator: string | number,
    sizes: readonly (2 | 4)[],
  ): CommunityPattern[] => fields([(type << 8) | Number(subtype), administrator, ...local], [2, ...sizes]);
  const address = global === '*' ? global : parseIdentifier(global);
  const [, least = 0, greatest = -1] = field(global, 4) ?? [];
  return [
    ...layout(TWO_OCTET_AS_SPECIFIC, `${least}-${Math.min(greatest, 0xffff)}`, [2, 4]),
    ...(address === undefined ? [] : layout(IPV4_SPECIFIC, address, [4, 2])),
    ...layout(FOUR_OCTET_AS_SPECIFIC, global, [4, 2]),
  ];
}

function syntax(expected: string, parse: (text: string) => CommunityPattern[]): CommunitySyntax {
  return {
    expected,
    json: { type: ['string', 'number'] },
    parse: (text) => {
      const patterns = text === '*' ? [[]] : parse(text.toLowerCase());
      return patterns.length > 0 ? patterns : undefined;
    },
  };
}

export const standardSyntax = syntax('a community, such as 65000:1 or no-export', standard);
export const extendedSyntax = syntax(
  'an extended community, such as rt:65000:1 or 0x0002fde800000001',
  extended,
);
export const largeSyntax = syntax('a large community, such as 65000:1:2', (text) =>
  fields(text.split(':'), [4, 4, 4]),
);

/** One community, as its bytes in hexadecimal. */
export function exactly({ expected, json, parse }: CommunitySyntax): ScalarSyntax<string> {
  return {
    expected,
    json,
    parse: (text) => {
      const patterns = parse(text);
      if (patterns === undefined || patterns instanceof Refusal) return patterns;
      if (/\*|\d-\d/.test(text)) return new Refusal(`${text} stands for many communities. Name one.`);
      return patterns[0]!.map(([bytes, value]) => value.toString(16).padStart(2 * bytes, '0')).join('');
    },
  };
}
