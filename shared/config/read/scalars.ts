/** Numbers, times and words, in the spellings that people use. */
import type * as Schema from 'effect/Schema';
import { quoted } from './problem.ts';
import { Refusal, scalar, type ScalarSyntax } from './shapes.ts';
import { alternatives, nearest } from './suggest.ts';
import { AS_TRANS } from '../../net/numbers.ts';

const MAX_TEXT_LENGTH = 4096;
const MAX_ASN = 0xffff_ffff;
const SECONDS_PER_UNIT: Readonly<Record<string, number>> = { d: 86_400, h: 3600, m: 60, s: 1 };
const DURATION =
  /^(?:\d+(?:\.\d+)? ?(?:d(?:ays?)?|h(?:ours?)?|m(?:in(?:ute)?s?)?|s(?:ec(?:ond)?s?)?) ?){1,4}$/;

export const Text = scalar({
  expected: `text of 1 to ${MAX_TEXT_LENGTH} characters`,
  json: { type: ['string', 'number'] },
  parse: (text) => (text.length > 0 && text.length <= MAX_TEXT_LENGTH ? text : undefined),
});

export const flagSyntax: ScalarSyntax<boolean> = {
  expected: 'true or false',
  json: { type: 'boolean' },
  parse: (text) =>
    /^(true|yes|on)$/i.test(text) ? true : /^(false|no|off)$/i.test(text) ? false : undefined,
};

export const Flag = scalar(flagSyntax);

export function integerSyntax(minimum: number, maximum: number): ScalarSyntax<number> {
  return {
    expected: `a whole number from ${minimum} to ${maximum}`,
    json: { type: ['integer', 'string'], minimum, maximum, pattern: '^[0-9_]+$' },
    parse: (text) => {
      const value = /^\+?\d[\d_]*$/.test(text) ? Number(text.replaceAll('_', '')) : NaN;
      return value >= minimum && value <= maximum ? value : undefined;
    },
  };
}

export function integer(minimum: number, maximum: number): Schema.Decoder<number> {
  return scalar(integerSyntax(minimum, maximum));
}

export function parseSeconds(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text);
  if (!DURATION.test(text)) return NaN;
  const parts = [...text.matchAll(/([\d.]+) ?([dhms])/g)];
  const seconds = parts.reduce((sum, [, count, unit]) => sum + Number(count) * SECONDS_PER_UNIT[unit!]!, 0);
  return Math.round(seconds * 1000) / 1000;
}

/** Whole seconds, written as `90`, `90s` or `1m30s`. */
export function durationSyntax(minimum: number, maximum: number): ScalarSyntax<number> {
  return {
    expected: `a time of ${minimum} to ${maximum} whole seconds, such as 90, 90s or 2m`,
    json: { type: ['integer', 'string'], minimum, maximum, pattern: '^[0-9]' },
    parse: (text) => {
      const seconds = parseSeconds(text.toLowerCase());
      return Number.isInteger(seconds) && seconds >= minimum && seconds <= maximum ? seconds : undefined;
    },
  };
}

export function duration(minimum: number, maximum: number): Schema.Decoder<number> {
  return scalar(durationSyntax(minimum, maximum));
}

/** RFC 5396: plain or dotted, with or without `AS`. */
function parseAsn(text: string): number | Refusal | undefined {
  const [, high, low] = /^(?:AS ?)?(?:(\d{1,5})\.)?(\d{1,10})$/i.exec(text) ?? [];
  if (low === undefined || (high !== undefined && Number(low) > 0xffff)) return undefined;
  const asn = Number(high ?? 0) * 0x1_0000 + Number(low);
  if (asn === AS_TRANS)
    return new Refusal('AS 23456 only stands in for a four-octet AS (RFC 6793). Use the real number.');
  return asn >= 1 && asn <= MAX_ASN ? asn : undefined;
}

export const asnSyntax: ScalarSyntax<number> = {
  expected: `an AS number from 1 to ${MAX_ASN}, such as 65000, AS65000 or 1.10`,
  json: { type: ['number', 'string'], minimum: 1, maximum: MAX_ASN, pattern: '^([Aa][Ss] ?)?[0-9.]+$' },
  parse: parseAsn,
};

export const Asn = scalar(asnSyntax);

/** One of some words, in any letter case, or else a value of another kind. */
export function keyword<const Word extends string, Other = never>(
  words: readonly Word[],
  other?: ScalarSyntax<Other>,
): Schema.Decoder<NoInfer<Word | Other>> {
  const expected = alternatives(other ? [...words, other.expected] : words);
  return scalar<Word | Other>({
    expected,
    json: other ? { anyOf: [{ enum: words }, other.json] } : { enum: words },
    parse: (text) => {
      const value = words.find((word) => word.toLowerCase() === text.toLowerCase()) ?? other?.parse(text);
      if (value !== undefined) return value;
      const guess = nearest(text, words);
      if (guess === undefined) return undefined;
      return new Refusal(`expected ${expected}, not ${quoted(text)}. Did you mean "${guess}"?`);
    },
  });
}
