import * as Schema from 'effect/Schema';
import type { EdgeConfig } from '../model.ts';
import { duration, integer } from '../read/scalars.ts';
import { optional } from '../read/shapes.ts';

export const EdgeSection = Schema.Struct({
  sessionsPerProcess: optional(
    integer(1, 1_000_000),
    'Spreads sessions over processes, so many in each. Default: all in one process.',
  ),
  isolationTime: optional(
    duration(1, 86_400),
    'How long an edge without the bus keeps its sessions. Default: 45s.',
  ),
});

export function resolveEdge(written: typeof EdgeSection.Type = {}): EdgeConfig {
  return { sessionsPerProcess: null, isolationTime: 45, ...written };
}
