import * as Schema from 'effect/Schema';
import type { GracefulRestartSettings } from '../model.ts';
import { duration, Flag } from '../read/scalars.ts';
import { optional, withShorthand } from '../read/shapes.ts';

/** The widths of these fields in the capabilities of RFC 4724 and RFC 9494. */
const MAX_RESTART_TIME = 0xfff;
const MAX_LONG_LIVED_STALE_TIME = 0xff_ffff;

export const GracefulRestart = withShorthand(
  Schema.Struct({
    enabled: optional(Flag, 'Default: true.'),
    restartTime: optional(
      duration(0, MAX_RESTART_TIME),
      'How long peers should keep our routes. Default: 120s.',
    ),
    staleTime: optional(
      duration(1, 86_400),
      'The longest wait for End-of-RIB from a returned peer. Default: 360s.',
    ),
    notification: optional(Flag, 'Keeps routes after a NOTIFICATION too (RFC 8538). Default: true.'),
    longLivedStaleTime: optional(
      duration(0, MAX_LONG_LIVED_STALE_TIME),
      'Long-lived graceful restart (RFC 9494): the time to ask for, and the most to grant. Default: 0, off.',
    ),
  }),
  Flag,
  (enabled) => ({ enabled }),
);

export const DEFAULT_GRACEFUL_RESTART: GracefulRestartSettings = {
  enabled: true,
  restartTime: 120,
  staleTime: 360,
  notification: true,
  longLivedStaleTime: 0,
};
