/** Watches the number of routes of one session (RFC 4271 §6.7). */
import type { LimitUse } from '../../../shared/bgp/exchange.ts';
import { CEASE, MAXIMUM_PREFIXES_REACHED, NotificationError } from '../../../shared/bgp/notification.ts';
import type { PrefixLimit } from '../../../shared/config/model.ts';
import { type FamilyName, familyNamed } from '../../../shared/net/family.ts';
import type { LogFields } from '../../../shared/telemetry/log.ts';

const WARNINGS = [null, 'a peer is near its prefix limit', 'a peer is over its prefix limit'] as const;

/** RFC 4486 §4: the data are the family and the bound. */
function limitReached(name: FamilyName, max: number): NotificationError {
  const { afi, safi } = familyNamed(name);
  const data = Uint8Array.of(afi >> 8, afi, safi, max >>> 24, max >>> 16, max >>> 8, max);
  return new NotificationError(CEASE, MAXIMUM_PREFIXES_REACHED, `more than ${max} ${name} routes`, data);
}

export class PrefixGuard {
  readonly #warn: (message: string, fields: LogFields) => void;
  /** An index into `WARNINGS`. Each is given once, until the count has been below it again. */
  readonly #levels = new Map<FamilyName, number>();

  constructor(warn: (message: string, fields: LogFields) => void) {
    this.#warn = warn;
  }

  /** Returns the NOTIFICATION that ends the session, if one is due. */
  check(limit: PrefixLimit, uses: readonly LimitUse[]): NotificationError | undefined {
    for (const { family, routes, max } of uses) {
      if (routes > max && limit.action === 'close') {
        this.#levels.clear();
        return limitReached(family, max);
      }
      const level = routes > max ? 2 : Number(routes > 0 && 100 * routes >= max * limit.warnAt);
      if (level > (this.#levels.get(family) ?? 0))
        this.#warn(WARNINGS[level]!, { family, routes, limit: max });
      this.#levels.set(family, level);
    }
    return undefined;
  }
}
