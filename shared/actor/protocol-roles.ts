/** The actors that protocols keep their state in. */
import type { Config } from '../config/model.ts';

/** The names of the role's processes on one host: none while its protocol is not configured. */
type Names = (config: Config) => readonly string[];

/**
 * One line for each role, and one in `services/main.ts` that loads its code. A supervisor starts, watches and stops
 * the processes, also as reloads change their names.
 */
const NAMES = {
  dsr: (config) => (config.dsr ? ['dsr'] : []),
  'policy-gateway': ({ idpr }) => (idpr?.gateway ? ['policy-gateway'] : []),
  'route-server': ({ idpr }) => (idpr?.routeServer ? ['route-server'] : []),
} satisfies Record<string, Names>;

export type ProtocolRole = keyof typeof NAMES;

export const PROTOCOL_ROLES = Object.keys(NAMES) as ProtocolRole[];

export function protocolActors(config: Config): { role: ProtocolRole; name: string }[] {
  return Object.entries<Names>(NAMES).flatMap(([role, names]) =>
    names(config).map((name) => ({ role: role as ProtocolRole, name })),
  );
}
