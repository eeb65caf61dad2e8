/** The Role capability (RFC 9234 §4). */
import { ROLES, type PeerSettings, type Role } from '../config/model.ts';

/** Stands for several instances of the capability that disagree. */
export const CONFLICTING_ROLES = 0xff;

const COUNTERPARTS: Readonly<Record<Role, Role>> = {
  provider: 'customer',
  customer: 'provider',
  'route-server': 'route-server-client',
  'route-server-client': 'route-server',
  peer: 'peer',
};

/** Why the role that the peer claims does not go with ours, if it does not. */
export function roleMismatch(
  { role, strictRole }: PeerSettings,
  claimed: number | undefined,
): string | undefined {
  if (role === null || (claimed === undefined && !strictRole)) return undefined;
  const theirs = claimed === undefined ? 'none' : (ROLES[claimed] ?? 'not clear');
  return theirs === COUNTERPARTS[role]
    ? undefined
    : `our role is ${role}, so the peer's must be ${COUNTERPARTS[role]}, but it is ${theirs}`;
}
