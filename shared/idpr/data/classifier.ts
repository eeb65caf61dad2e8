/** Which domain an address is in (RFC 1479's mapping server), and which flow a host's packet belongs to (§7.1). */
import type { IdprConfig, SourcePolicy } from '../../config/idpr-model.ts';
import { Matcher, trafficOf } from '../../fib/source-routing/traffic.ts';
import { parsePrefix, prefixOf } from '../../net/address.ts';
import { toHex } from '../../net/bytes.ts';

export interface Location {
  readonly domain: number;
  readonly hostSet: number;
  readonly proxy: number;
}

export interface HostFlow {
  /** Packets with one key share a path. */
  readonly key: string;
  readonly source: Location;
  readonly destination: Location;
  /** Without one, a packet may still go back along a path that the other domain set up. */
  readonly policy: SourcePolicy | undefined;
}

/** Of traffic from a path's destination domain to the hosts that the path is for. */
export function answerKey(from: number, to: Omit<Location, 'proxy'>): string {
  return `${from}<${to.domain}/${to.hostSet}`;
}

export class Classifier {
  readonly #domain: number;
  readonly #policies: readonly (readonly [Matcher, SourcePolicy])[];
  /** The longest prefixes first. */
  readonly #byLength: readonly (readonly [length: number, Map<string, Location>])[];

  constructor({ domain, domains, sourcePolicies }: IdprConfig) {
    this.#domain = domain;
    this.#policies = sourcePolicies.map((policy) => [new Matcher(policy), policy]);
    const byLength = new Map<number, Map<string, Location>>();
    for (const { id, proxy, prefixes } of domains) {
      for (const { prefix, hostSet } of prefixes) {
        const { address, length } = parsePrefix(prefix)!;
        byLength.set(
          length,
          (byLength.get(length) ?? new Map()).set(toHex(address), { domain: id, hostSet, proxy }),
        );
      }
    }
    this.#byLength = [...byLength].sort(([one], [other]) => other - one);
  }

  locate(address: Uint8Array): Location | undefined {
    for (const [length, locations] of this.#byLength) {
      const location =
        length <= 8 * address.length && locations.get(toHex(prefixOf(address, length).address));
      if (location) return location;
    }
    return undefined;
  }

  /** Undefined unless it goes from a host that this domain acts for to one that another does. */
  classify(packet: Uint8Array): HostFlow | undefined {
    const traffic = trafficOf(packet);
    const [source, destination] = [this.locate(traffic.source), this.locate(traffic.destination)];
    if (source?.proxy !== this.#domain || !destination || destination.proxy === this.#domain)
      return undefined;
    const policy = this.#policies.find(
      ([matcher]) => matcher.fitsHeader(traffic) && matcher.fitsPorts(traffic),
    )?.[1];
    const key = policy
      ? `${source.domain}/${source.hostSet}>${destination.domain} ${policy.name}`
      : answerKey(source.domain, destination);
    return { key, source, destination, policy };
  }
}
