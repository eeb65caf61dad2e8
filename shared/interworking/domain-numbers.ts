/** Pairs domains with AS numbers, so that a path can cross between IDRP and BGP and still show its loops. */
import {
  AS_SEQUENCE,
  AS_SET,
  isConfederation,
  MAX_SEGMENT_ASNS,
  type Segment,
} from '../bgp/update/as-path.ts';
import type { IdrpConfig } from '../config/idrp-model.ts';
import type { RouterConfig } from '../config/model.ts';
import { identifiersOf } from '../idrp/confederations.ts';
import { type Hop, isEntry, RD_SEQ, RD_SET, type RdPath, segmentsOf } from '../idrp/rd-path.ts';
import { asOfRdi, type Rdi, rdiOfAs } from '../net/domain-identifier.ts';
import { AS_TRANS } from '../net/numbers.ts';

export class DomainNumbers {
  /** Of our domain and confederations. */
  readonly ownNumbers: readonly number[];
  readonly #own: readonly Rdi[];
  readonly #numbers: ReadonlyMap<Rdi, number>;
  readonly #identifiers: ReadonlyMap<number, Rdi>;

  constructor(idrp: IdrpConfig, router: RouterConfig) {
    const pairs = [...idrp.domains, { asn: router.confederation?.id ?? router.asn, identifier: idrp.domain }];
    this.#numbers = new Map(pairs.map(({ asn, identifier }) => [identifier, asn]));
    this.#identifiers = new Map(pairs.map(({ asn, identifier }) => [asn, identifier]));
    this.#own = identifiersOf(idrp);
    this.ownNumbers = this.#own.map((rdi) => this.numberOf(rdi)).filter((asn) => asn !== AS_TRANS);
  }

  /** AS_TRANS for a domain that has none. */
  numberOf(rdi: Rdi): number {
    return this.#numbers.get(rdi) ?? asOfRdi(rdi) ?? AS_TRANS;
  }

  /** What an identifier in the configuration means: an AS number stands for the domain that it is paired with. */
  meantBy(rdis: readonly Rdi[]): Rdi[] {
    return rdis.map((rdi) => this.#identifiers.get(asOfRdi(rdi) ?? 0) ?? rdi);
  }

  /** The identifier by which the path shows that it has been here before, in either protocol (ISO 10747 §7.16). */
  loopIn(path: RdPath): Rdi | undefined {
    return path.find(
      (hop) =>
        !isEntry(hop) && (this.#own.includes(hop.rdi) || this.ownNumbers.includes(this.numberOf(hop.rdi))),
    )?.rdi;
  }

  /** Without the domain of the router that holds it, as BGP has it. */
  asPathOf(path: RdPath, holder: Rdi | null): Segment[] {
    const crossed = path.filter((hop) => !isEntry(hop) && hop.rdi !== holder);
    return segmentsOf(crossed.reverse()).flatMap(({ type, rdis }) =>
      Array.from({ length: Math.ceil(rdis.length / MAX_SEGMENT_ASNS) }, (_, n) => ({
        type: type === RD_SEQ ? AS_SEQUENCE : AS_SET,
        asns: rdis.slice(n * MAX_SEGMENT_ASNS, (n + 1) * MAX_SEGMENT_ASNS).map((rdi) => this.numberOf(rdi)),
      })),
    );
  }

  /** An AS that is there several times stands where it is nearest, since IDRP takes a repeat for a loop. */
  rdPathOf(asPath: readonly Segment[]): RdPath {
    const hops = new Map<Rdi, Hop>();
    for (const { type, asns } of asPath.filter((segment) => !isConfederation(segment))) {
      for (const rdi of asns.map((asn) => this.#identifiers.get(asn) ?? rdiOfAs(asn)))
        if (!hops.has(rdi)) hops.set(rdi, { type: type === AS_SEQUENCE ? RD_SEQ : RD_SET, rdi });
    }
    return [...hops.values()].reverse();
  }
}
