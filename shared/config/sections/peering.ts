/** A peer's settings for the relationship between two ASes, and for the pace of advertisements. */
import * as Schema from 'effect/Schema';
import { ROLES, type PeeringSettings } from '../model.ts';
import { duration, Flag, flagSyntax, integerSyntax, keyword } from '../read/scalars.ts';
import { optional, scalar } from '../read/shapes.ts';

const times = integerSyntax(0, 255);

const Times = scalar({
  expected: `true, false or ${times.expected}`,
  json: { anyOf: [times.json, flagSyntax.json] },
  parse: (text) =>
    times.parse(text) ?? (flagSyntax.parse(text) === undefined ? undefined : Number(flagSyntax.parse(text))),
});

export const PeeringSection = Schema.Struct({
  role: optional(keyword(ROLES), 'What this router is to an external peer (RFC 9234). Default: none.'),
  strictRole: optional(Flag, 'Refuses a peer that names no role. Default: false.'),
  routeServerClient: optional(
    Flag,
    'Passes on AS path, next hop and MED unchanged (RFC 7947). Default: false.',
  ),
  allowOwnAs: optional(Times, "How many times the router's AS may be in a received path. Default: 0."),
  removePrivateAs: optional(
    Flag,
    'Removes private AS numbers from paths sent to an external peer. Default: false.',
  ),
  enforceFirstAs: optional(
    Flag,
    "Refuses an external peer's paths that do not start with its AS. Default: false.",
  ),
  removeMed: optional(Flag, 'Removes MULTI_EXIT_DISC from received routes, before policy. Default: false.'),
  gracefulShutdown: optional(
    Flag,
    'Drains traffic from the session before maintenance (RFC 8326). Default: false.',
  ),
  honorGracefulShutdown: optional(
    Flag,
    'Gives routes marked graceful-shutdown preference 0. Default: true, unless the peer is internal.',
  ),
  minRouteAdvertisementInterval: optional(
    duration(0, 3600),
    'The least time between announcements of a prefix. Default: 0.',
  ),
  minAsOriginationInterval: optional(
    duration(0, 3600),
    "The same, for routes that originate in the router's AS. Default: 0.",
  ),
});

export function resolvePeering(
  written: typeof PeeringSection.Type,
  relation: 'internal' | 'member' | 'external',
  report: (key: string, message: string) => void,
): PeeringSettings {
  for (const key of ['role', 'routeServerClient'] as const) {
    if (written[key] && relation !== 'external')
      report(
        key,
        `this is only for a peer outside the router's AS and confederation. Remove it, or change "asn".`,
      );
  }
  if (written.strictRole && !written.role) report('strictRole', 'there is no role to insist on. Add "role".');
  return {
    role: written.role ?? null,
    strictRole: written.strictRole ?? false,
    routeServerClient: written.routeServerClient ?? false,
    allowOwnAs: written.allowOwnAs ?? 0,
    removePrivateAs: written.removePrivateAs ?? false,
    enforceFirstAs: written.enforceFirstAs ?? false,
    removeMed: written.removeMed ?? false,
    gracefulShutdown: written.gracefulShutdown ?? false,
    honorGracefulShutdown: written.honorGracefulShutdown ?? relation !== 'internal',
    minRouteAdvertisementInterval: written.minRouteAdvertisementInterval ?? 0,
    minAsOriginationInterval: written.minAsOriginationInterval ?? 0,
  };
}
