/** AS-path patterns: regular expressions whose letters are whole AS numbers. */
import type { PathPattern, Range } from '../policy-model.ts';
import { MAX_PATTERN_SIZE, sizeOf } from './pattern-size.ts';
import { quoted } from '../read/problem.ts';
import { asnSyntax } from '../read/scalars.ts';
import { Refusal, type ScalarSyntax } from '../read/shapes.ts';

const MAX_LENGTH = 65_536;
const MAX_DEPTH = 32;
const TOKEN = /(?:AS)?\d[\d.]*(?:-(?:AS)?\d[\d.]*)?|\{[^}]*\}|\[\^|[^\s_,]/gi;
const REPEATS: Readonly<Record<string, readonly [number, number | null]>> = {
  '*': [0, null],
  '+': [1, null],
  '?': [0, 1],
};

export const asnRangeSyntax: ScalarSyntax<Range> = {
  expected: 'an AS number or a range of them, such as 65000 or 64512-65534',
  json: { type: ['number', 'string'] },
  parse: (text) => {
    const ends = text.split('-').map((end) => (end === '23456' ? Number(end) : asnSyntax.parse(end.trim())));
    const [least, greatest] = [ends[0], ends.at(-1)];
    const valid =
      ends.length <= 2 && typeof least === 'number' && typeof greatest === 'number' && least <= greatest;
    return valid ? [least, greatest] : undefined;
  },
};

class PatternError extends Error {}

class Parser {
  /** The next one is last. */
  readonly #tokens: string[];

  constructor(text: string) {
    this.#tokens = [...(text.match(TOKEN) ?? [])].toReversed();
  }

  whole(): PathPattern {
    const pattern = this.#either(0);
    if (this.#tokens.length > 0) throw new PatternError('a ")" has no "("');
    return pattern;
  }

  #take(token: string): boolean {
    return this.#tokens.at(-1) === token && this.#tokens.pop() !== undefined;
  }

  #either(depth: number): PathPattern {
    if (depth > MAX_DEPTH) throw new PatternError(`it nests deeper than the limit of ${MAX_DEPTH}`);
    const parts = [this.#sequence(depth)];
    while (this.#take('|')) parts.push(this.#sequence(depth));
    return { kind: 'either', parts };
  }

  #sequence(depth: number): PathPattern {
    const parts: PathPattern[] = [];
    while (!['|', ')', undefined].includes(this.#tokens.at(-1)))
      parts.push(this.#repeated(this.#atom(depth)));
    if (parts.length === 0) throw new PatternError('a part of it is empty; the empty path is "^$"');
    return { kind: 'sequence', parts };
  }

  #repeated(part: PathPattern): PathPattern {
    const token = this.#tokens.at(-1) ?? '';
    if (!/^[*+?{]/.test(token)) return part;
    this.#tokens.pop();
    const [, from, to = from] = /^\{ *(\d{1,5}) *(?:, *(\d{0,5}) *)?\}$/.exec(token) ?? [];
    const [least, most] = REPEATS[token] ?? [Number(from), to === '' ? null : Number(to)];
    if (!(least <= (most ?? Infinity)))
      throw new PatternError(`${quoted(token)} is not a count, such as {2}, {2,} or {2,5}`);
    return { kind: 'repeat', part, least, most };
  }

  #atom(depth: number): PathPattern {
    if (this.#take('^')) return { kind: 'start' };
    if (this.#take('$')) return { kind: 'end' };
    if (this.#take('.')) return { kind: 'as', ranges: [], negated: true };
    if (this.#take('(')) {
      const group = this.#either(depth + 1);
      if (!this.#take(')')) throw new PatternError('a "(" has no ")"');
      return group;
    }
    const negated = this.#take('[^');
    const listed = negated || this.#take('[');
    const ranges = [this.#range()];
    while (listed && !this.#take(']')) ranges.push(this.#range());
    return { kind: 'as', ranges, negated };
  }

  #range(): Range {
    const token = this.#tokens.pop();
    if (token === undefined) throw new PatternError('a "[" has no "]"');
    const range = asnRangeSyntax.parse(token);
    if (range && !(range instanceof Refusal)) return range;
    throw new PatternError(
      `${quoted(token)} is not an AS number. A pattern matches whole numbers, and "." is any one AS`,
    );
  }
}

export const pathPatternSyntax: ScalarSyntax<PathPattern> = {
  expected: `an AS-path pattern of up to ${MAX_LENGTH} characters, such as "^65001 .* 65002$"`,
  json: { type: ['string', 'number'] },
  parse: (text) => {
    if (text.length > MAX_LENGTH) return undefined;
    try {
      const pattern = new Parser(text).whole();
      if (sizeOf(pattern) <= MAX_PATTERN_SIZE) return pattern;
      throw new PatternError(
        `with its repeats written out, it is over the limit of ${MAX_PATTERN_SIZE} parts`,
      );
    } catch (error) {
      if (!(error instanceof PatternError)) throw error;
      return new Refusal(`${quoted(text)} is not an AS-path pattern: ${error.message}.`);
    }
  },
};
