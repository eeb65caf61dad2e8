import * as Schema from 'effect/Schema';
import { MAIN_TABLE } from '../../linux/netlink/rtnetlink.ts';
import { type ForwardingConfig, type KernelConfig, MAX_PARTITIONS } from '../model.ts';
import { duration, Flag, integer } from '../read/scalars.ts';
import { optional } from '../read/shapes.ts';

const MAX_MULTIPATH = 64;
/** Lower numbers are the kernel's own, and those of routes that an administrator adds. */
const FIRST_DAEMON_PROTOCOL = 5;
const KERNEL: KernelConfig = {
  install: true,
  table: MAIN_TABLE,
  protocol: 179,
  metric: 179,
  compress: false,
  staleTime: 60,
};

export const ForwardingSection = Schema.Struct({
  shards: optional(
    integer(1, MAX_PARTITIONS),
    'How many processes share the FIB and the packets. Default: 1.',
  ),
  multipath: optional(
    integer(1, MAX_MULTIPATH),
    'How many paths of equal cost a prefix may use. Default: 1.',
  ),
  kernel: optional(
    Schema.Struct({
      install: optional(Flag, 'Whether to put the FIB into the kernel. Default: true.'),
      table: optional(integer(1, 0xffff_ffff), 'The routing table to write. Default: 254, main.'),
      protocol: optional(
        integer(FIRST_DAEMON_PROTOCOL, 255),
        "The number that marks the router's routes. Default: 179.",
      ),
      metric: optional(integer(1, 0xffff_ffff), 'The metric of those routes. Default: 179.'),
      compress: optional(Flag, 'Installs fewer routes that forward alike. Default: false.'),
      staleTime: optional(
        duration(0, 86_400),
        'How long routes from before a restart wait to be learnt again. Default: 60s.',
      ),
    }),
    "The router's routes in the kernel.",
  ),
});

export function resolveForwarding(
  written: typeof ForwardingSection.Type | undefined,
): ForwardingConfig | null {
  return written ? { shards: 1, multipath: 1, ...written, kernel: { ...KERNEL, ...written.kernel } } : null;
}
