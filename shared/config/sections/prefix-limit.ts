import * as Schema from 'effect/Schema';
import type { PrefixLimit } from '../model.ts';
import type { Path } from '../read/problem.ts';
import { durationSyntax, integer, integerSyntax, keyword } from '../read/scalars.ts';
import { optional, withShorthand } from '../read/shapes.ts';
import type { Reading } from '../read/yaml.ts';

const Bound = keyword(['none'], integerSyntax(0, 0xffff_ffff));

export const PrefixLimitSection = withShorthand(
  Schema.Struct({
    max: optional(Bound, 'The most routes that the peer may send in each family. Default: none.'),
    'ipv4-unicast': optional(Bound, 'The limit for this family. Default: max.'),
    'ipv6-unicast': optional(Bound, 'The limit for this family. Default: max.'),
    count: optional(
      keyword(['received', 'accepted']),
      'Whether routes count before or after import policy. Default: received.',
    ),
    warnAt: optional(integer(1, 100), 'The percentage of the limit at which to log a warning. Default: 75.'),
    action: optional(keyword(['close', 'warn']), 'What to do past the limit. Default: close.'),
    restartAfter: optional(
      keyword(['never'], durationSyntax(0, 7 * 86_400)),
      'How long the peer then stays down. Default: never, which waits for "mirrorball peer reset".',
    ),
  }),
  Bound,
  (max) => ({ max }),
);

export function resolvePrefixLimit(
  written: typeof PrefixLimitSection.Type = {},
  families: readonly (keyof PrefixLimit['max'])[],
  path: Path,
  { report }: Reading,
): PrefixLimit | null {
  const { count = 'received', warnAt = 75, action = 'close', restartAfter = 'never', ...bounds } = written;
  if (Object.keys(bounds).length === 0 && Object.keys(written).length > 0) {
    report([...path, 'prefixLimit'], 'there is no limit to apply this to. Add "max".');
  }
  const limits = families
    .map((family) => [family, bounds[family] ?? bounds.max ?? 'none'] as const)
    .filter(([, max]) => max !== 'none');
  if (limits.length === 0) return null;
  const max = Object.fromEntries(limits);
  return { max, count, warnAt, action, restartAfter: restartAfter === 'never' ? null : restartAfter };
}
