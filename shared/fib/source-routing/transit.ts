/** A domain's transit policy for source-routed packets. */
import type { TransitRule } from '../../config/source-routing-model.ts';
import type { Prefix } from '../../net/address.ts';
import { holds, Matcher, prefixesOf, type Traffic } from './traffic.ts';

/** How much of a packet a refusal rests on: the route alone, the payload's IP header too, or also its ports. */
export type Grounds = 'route' | 'header' | 'transport';

export class TransitPolicy {
  readonly #rules: readonly (readonly [Matcher, readonly Prefix[], TransitRule])[];

  constructor(rules: readonly TransitRule[]) {
    this.#rules = rules.map((rule) => [new Matcher(rule), prefixesOf(rule.origin), rule]);
  }

  /**
   * Null if the packet may pass. An accepting rule that it missed is among the grounds: other traffic on the route
   * may fit that one, so the originator must not give the whole route up.
   */
  refusal(origin: Uint8Array, names: (domain: number) => boolean, traffic: Traffic): Grounds | null {
    let [header, ports] = [false, false];
    for (const [matcher, origins, { through, action }] of this.#rules) {
      if ((origins.length > 0 && !holds(origins, origin)) || (through.length > 0 && !through.some(names)))
        continue;
      const fitsHeader = matcher.fitsHeader(traffic);
      const fits = fitsHeader && matcher.fitsPorts(traffic);
      if (fits && action === 'accept') return null;
      if (!fits && action === 'reject') continue;
      header ||= matcher.readsHeader;
      ports ||= fitsHeader && matcher.readsPorts;
      if (fits) return ports ? 'transport' : header ? 'header' : 'route';
    }
    return null;
  }
}
