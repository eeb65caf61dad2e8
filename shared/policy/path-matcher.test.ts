import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { pathPatternSyntax } from '../config/filters/path-pattern.ts';
import { PathMatcher } from './path-matcher.ts';

const matcherOf = (text) => new PathMatcher([pathPatternSyntax.parse(text)]);

function matches(matcher, path) {
  const step = (state, hop) =>
    Array.isArray(hop) ? matcher.nextOfAny(state, hop) : matcher.next(state, hop);
  return matcher.matchesAtEnd(path.reduce(step, matcher.start()));
}

/** With AS numbers of one digit, a pattern without its spaces is a JavaScript regular expression. */
const { body } = fc.letrec((tie) => ({
  atom: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom('1', '2', '3', '.', '[1 3]', '[^2]', '[2-4]'),
    tie('body').map((text) => `(${String(text)})`),
  ),
  piece: fc
    .tuple(tie('atom'), fc.constantFrom('', '', '*', '+', '?', '{2}', '{1,2}', '{2,}'))
    .map((parts) => parts.join('')),
  body: fc
    .array(fc.array(tie('piece'), { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 2 })
    .map((branches) => branches.map((pieces) => pieces.join(' ')).join('|')),
}));

test('patterns agree with regular expressions over digits', () => {
  const pattern = fc
    .tuple(fc.constantFrom('', '^'), body, fc.constantFrom('', '$'))
    .map((parts) => parts.join(''));
  const paths = fc.array(fc.array(fc.integer({ min: 1, max: 5 }), { maxLength: 6 }), {
    minLength: 20,
    maxLength: 20,
  });
  const property = fc.property(pattern, paths, (text, all) => {
    const [matcher, model] = [matcherOf(text), new RegExp(text.replaceAll(' ', ''))];
    expect(all.map((path) => matches(matcher, path))).toEqual(all.map((path) => model.test(path.join(''))));
  });
  return fc.assert(property);
});

test('a pattern with more states than are remembered stays right', () => {
  const matcher = matcherOf('1 .{12} $');
  const paths = fc.array(fc.constantFrom(1, 2), { minLength: 80, maxLength: 80 });
  return fc.assert(fc.property(paths, (path) => matches(matcher, path) === (path.at(-13) === 1)));
});

test.each([
  ['_64500_', [164_500, 645_001], false],
  ['^4200000000-4294967294 1.10$', [4_294_967_294, 65_546], true],
  ['^$', [], true],
  ['^1 3$', [1, [2, 3]], true],
  ['^1 2 3$', [1, [2, 3]], false],
  ['^(1+)+ 2$', Array(10_000).fill(1), false],
])('%s', (text, path, wanted) => expect(matches(matcherOf(text), path)).toBe(wanted));

test('a pattern that did not come through the reader is held to the same limit', () => {
  for (const most of [null, 0, 1e12]) {
    expect(() => new PathMatcher([{ kind: 'repeat', part: { kind: 'start' }, least: 1e12, most }])).toThrow(
      /over the limit/,
    );
  }
});
