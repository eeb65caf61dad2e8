import type { Registration } from './contract.ts';

/**
 * The protocols on the packet path, which runs if the configuration has `forwarding`. Their places travel on the bus,
 * so new ones go last. One line each:
 * `{ name: 'x', settings: (config) => config.x, load: () => import('../x/packets.ts') }`.
 */
export const PACKET_PROTOCOLS: readonly Registration[] = [
  { name: 'sdrp', settings: (config) => config.sdrp, load: () => import('../sdrp/plugin.ts') },
  { name: 'erp', settings: (config) => config.erp, load: () => import('../erp/plugin.ts') },
  { name: 'dsr', settings: (config) => config.dsr, load: () => import('../dsr/plugin.ts') },
  { name: 'idpr', settings: (config) => config.idpr, load: () => import('../idpr/plugin.ts') },
];
