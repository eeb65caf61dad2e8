import * as Schema from 'effect/Schema';
import { duration, Flag, integer } from '../read/scalars.ts';
import { optional, withShorthand } from '../read/shapes.ts';
import { ceilingOf, type DampingSettings } from '../routing-model.ts';

const Time = duration(1, 86_400);
const Threshold = integer(1, 1_000_000);

export const Damping = withShorthand(
  Schema.Struct({
    enabled: optional(Flag, 'Default: true, once another key is given.'),
    halfLife: optional(Time, "The time in which a route's penalty halves. Default: 15m."),
    unreachableHalfLife: optional(Time, 'The same while the route is withdrawn. Default: halfLife.'),
    suppress: optional(
      Threshold,
      'The penalty at which a route is suppressed; a flap adds 1000. Default: 2000.',
    ),
    reuse: optional(Threshold, 'The penalty below which it is used again. Default: 750.'),
    maxSuppressTime: optional(
      Time,
      'The longest that a stable route stays suppressed. Default: 4 half-lives.',
    ),
    pathChanges: optional(Flag, 'Whether a new AS path counts as a flap. Default: true.'),
  }),
  Flag,
  (enabled) => ({ enabled }),
);

export function resolveDamping(
  written: typeof Damping.Type = {},
  internal: boolean,
  report: (message: string) => void,
): DampingSettings | null {
  const { enabled = Object.keys(written).length > 0, halfLife = 900, ...given } = written;
  if (!enabled) return null;
  const defaults = { unreachableHalfLife: halfLife, suppress: 2000, reuse: 750, pathChanges: true };
  const settings = { halfLife, ...defaults, maxSuppressTime: 4 * halfLife, ...given };
  const { suppress, reuse } = settings;
  if (internal) report('damping internal routes causes loops (RFC 2439 §5). Keep it to external peers.');
  else if (reuse >= suppress) report(`reuse, ${reuse}, must be below suppress, ${suppress}.`);
  else if (ceilingOf(settings) <= suppress) {
    report(
      `a penalty stops at ${Math.floor(ceilingOf(settings))}, so it never passes suppress, ${suppress}. Raise maxSuppressTime or reuse.`,
    );
  }
  return settings;
}
