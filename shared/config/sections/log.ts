import * as Schema from 'effect/Schema';
import type { Config } from '../model.ts';
import { keyword } from '../read/scalars.ts';
import { optional } from '../read/shapes.ts';

export const LogSection = Schema.Struct({
  level: optional(
    keyword(['debug', 'info', 'warn', 'error']),
    'The least severe lines to write. Default: info.',
  ),
});

export function resolveLog(written: typeof LogSection.Type = {}): Config['log'] {
  return { level: 'info', ...written };
}
