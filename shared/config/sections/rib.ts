import * as Schema from 'effect/Schema';
import { type Config, MAX_PARTITIONS } from '../model.ts';
import { integer } from '../read/scalars.ts';
import { optional } from '../read/shapes.ts';

export const RibSection = Schema.Struct({
  partitions: optional(integer(1, MAX_PARTITIONS), 'How many processes share the prefixes. Default: 2.'),
  spares: optional(integer(0, MAX_PARTITIONS), 'Idle processes that take over a lost partition. Default: 0.'),
});

export function resolveRib(written: typeof RibSection.Type = {}): Config['rib'] {
  return { partitions: 2, spares: 0, ...written };
}
