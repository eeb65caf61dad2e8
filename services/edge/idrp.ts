import type { Control } from '../../shared/control/control.ts';
import { type Logger, messageOf } from '../../shared/telemetry/log.ts';
import type { Telemetry } from '../../shared/telemetry/telemetry.ts';
import type { Edge } from './edge.ts';

/** Loads IDRP at the start, or with the reload that adds it. A plain reflector loads none of it. */
export function speakIdrpIfConfigured(
  edge: Edge,
  control: Control,
  { log, telemetry }: { log: Logger; telemetry: Telemetry },
): Promise<void> {
  const load = async (): Promise<void> => {
    if (!control.config.current.idrp || edge.idrp) return;
    const { IdrpPeers } = await import('./idrp/peers.ts');
    if (edge.idrp) return;
    const peers = (edge.idrp = new IdrpPeers(edge, log, telemetry));
    peers.disable(control.disabled.value ?? {});
    control.disabled.onChange((disabled) => peers.disable(disabled));
    edge.reconfigure(control.config.current);
    if (peers.problem) throw new Error(peers.problem);
  };
  control.config.onChange(
    () => void load().catch((error) => log.error('IDRP cannot start', { reason: messageOf(error) })),
  );
  return load();
}
