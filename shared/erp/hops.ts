/** Who this router and its neighbours are (§3.1, §3.4), and so where a route leads from here (§6.2, §6.3). */
import type { ErpIdentity, ErpConfig } from '../config/erp-model.ts';
import type { Fib } from '../fib/fib.ts';
import { parseAddress } from '../net/address.ts';
import { endOf, firstHopOf, maskBit, sameAddress, type ErpHeader } from './codec.ts';

export type Way = NonNullable<ReturnType<Fib['nextHop']>>;

export interface Step {
  readonly pointer: number;
  readonly destination: Uint8Array;
  readonly loose: boolean;
  /** Undefined if the hop cannot be reached as the route demands. */
  readonly way: Way | undefined;
}

interface Neighbor {
  readonly via: Uint8Array;
  /** Its address first. */
  readonly names: readonly Uint8Array[];
}

export function namesOf({ address, memberOf }: ErpIdentity): Uint8Array[] {
  return [address, ...memberOf].map((text) => parseAddress(text)!);
}

export function isAmong(names: readonly Uint8Array[], address: Uint8Array): boolean {
  return names.some((name) => sameAddress(name, address));
}

export class Hops {
  readonly #own: readonly Uint8Array[];
  readonly #neighbors: readonly Neighbor[];
  readonly #domains: readonly (readonly [asn: number, identifier: Uint8Array])[];

  constructor(settings: ErpConfig) {
    this.#own = namesOf(settings);
    this.#neighbors = settings.neighbors.map((neighbor) => ({
      via: parseAddress(neighbor.via)!,
      names: namesOf(neighbor),
    }));
    this.#domains = settings.domains.map(({ asn, identifier }) => [asn, parseAddress(identifier)!]);
  }

  isOwn(address: Uint8Array): boolean {
    return isAmong(this.#own, address);
  }

  namesDomain({ directions }: ErpHeader, domain: number): boolean {
    return this.#domains.some(([asn, identifier]) => asn === domain && isAmong(directions, identifier));
  }

  /** The step after the element at `current`, and after any that follow and also name this router. */
  next(header: ErpHeader, level1: boolean, current: number, fib: Fib, flow: number): Step | 'completed' {
    const { directions, flags, mask } = header;
    const end = endOf(header, level1);
    let pointer = current + 1;
    while (pointer < end && this.isOwn(directions[pointer]!)) pointer++;
    if (pointer >= end) return 'completed';
    const destination = directions[pointer]!;
    const here = pointer > firstHopOf(flags) ? directions[pointer - 1] : undefined;
    const failed: Step = { pointer, destination, loose: false, way: undefined };
    // A route that comes back lets one packet load a link many times over (RFC 5095 §1).
    if (here && isAmong(directions.slice(pointer, end), here)) return failed;
    if (!(mask & maskBit(pointer)))
      return { pointer, destination, loose: true, way: fib.nextHop(destination, flow) };
    return (
      this.#toNeighbor(failed, fib, flow) ??
      this.#across(failed, here, fib, flow) ??
      this.#toDomain(failed, fib, flow) ??
      failed
    );
  }

  #toNeighbor(step: Step, fib: Fib, flow: number): Step | undefined {
    const neighbor = this.#neighbors.find(
      ({ names, via }) => isAmong(names, step.destination) && fib.isConnected(via),
    );
    return neighbor && { ...step, destination: neighbor.names[0]!, way: fib.nextHop(neighbor.via, flow) };
  }

  /** §6.2.2: toward the border, by a router of the current domain or confederation. The pointer stays there. */
  #across(step: Step, here: Uint8Array | undefined, fib: Fib, flow: number): Step | undefined {
    const way = fib.nextHop(step.destination, flow);
    if (!here || !way) return undefined;
    const neighbor = this.#neighbors.find(
      ({ names, via }) => sameAddress(via, way.gateway) && isAmong(names, here),
    );
    return neighbor && { ...step, pointer: step.pointer - 1, destination: neighbor.names[0]!, way };
  }

  /** A domain that the routing protocol shows to be adjacent needs no neighbour in the configuration. */
  #toDomain(step: Step, fib: Fib, flow: number): Step | undefined {
    const asn = this.#domains.find(([, identifier]) => sameAddress(identifier, step.destination))?.[0];
    const route = asn === undefined ? undefined : fib.domain(asn, 6);
    if (!route || route.domains[0] !== asn || !fib.isConnected(route.nextHop)) return undefined;
    return { ...step, way: fib.nextHop(route.nextHop, flow) };
  }
}
