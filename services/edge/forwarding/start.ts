import type { RunningConfig } from '../../../shared/control/running-config.ts';
import type { Context } from '../../../shared/forwarding/contract.ts';
import { PacketPath } from '../../../shared/forwarding/packet-path.ts';
import { PACKET_PROTOCOLS } from '../../../shared/forwarding/protocols.ts';
import { messageOf } from '../../../shared/telemetry/log.ts';
import { KernelRoutes } from './kernel-routes.ts';
import { KernelView } from './kernel-view.ts';

/** Returns how to stop. Rejects with a sentence if the system refuses something. */
export async function startForwarding(
  context: Omit<Context, 'config'>,
  running: RunningConfig,
): Promise<() => void> {
  const { kernel } = running.current.forwarding!;
  const routes = kernel.install ? new KernelRoutes(context, kernel) : undefined;
  const view = new KernelView(context, kernel.protocol, () => routes?.scan());
  const { protocols } = new PacketPath(context, PACKET_PROTOCOLS);
  view.watch(running.current.nextHops.kernelTable);
  running.onChange((config) => {
    view.watch(config.nextHops.kernelTable);
    protocols
      .configure(config)
      .catch((error) => context.log.error('a protocol cannot start', { reason: messageOf(error) }));
  });
  await protocols.configure(running.current);
  return () => [routes, view, protocols].forEach((part) => part?.close());
}
