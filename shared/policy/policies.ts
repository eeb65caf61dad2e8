import { createHash } from 'node:crypto';
import type { PolicyChoice, PolicyConfig, PrefixRanges, Term } from '../config/policy-model.ts';
import type { Family } from '../net/family.ts';
import type { AttributeAccess } from './access.ts';
import { bindChanges, compileChanges, type Application, type Change } from './changes.ts';
import { compileConditions, holdsForSession, type Test } from './conditions.ts';
import type { Draft, Hit, Stage } from './draft.ts';
import { PrefixSet } from './prefix-set.ts';

/** A stage, and a text that is equal for stages that do the same. */
export interface KeyedStage {
  readonly stage: Stage;
  readonly key: string;
}

interface CompiledTerm {
  readonly digest: string;
  readonly match: readonly Test[];
  readonly unless: readonly Test[];
}

interface Step {
  readonly match: readonly Test[];
  readonly unless: readonly Test[] | undefined;
  readonly changes: readonly Change[];
  readonly hit: Hit;
  readonly refusal: string | undefined;
}

const NOT_ACCEPTED = 'no term of its policy accepts it';

function allHold(tests: readonly Test[], route: Draft): boolean {
  for (let n = 0; n < tests.length; n++) if (!tests[n]!(route)) return false;
  return true;
}

function stageOf(steps: readonly Step[], otherwise: string | undefined): Stage {
  return (route) => {
    for (let n = 0; n < steps.length; n++) {
      const { match, unless, changes, hit, refusal } = steps[n]!;
      if (!allHold(match, route) || (unless && allHold(unless, route))) continue;
      for (let change = 0; change < changes.length; change++) changes[change]!(route);
      route.hits?.push(hit);
      if (hit.verdict !== 'next') return refusal;
    }
    return otherwise;
  };
}

function digestOf(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64');
}

function obtain<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  if (!map.has(key)) map.set(key, make());
  return map.get(key)!;
}

/** The policies of a configuration, for one protocol. Each part is compiled once, when it is first used. */
export class Policies {
  readonly #config: PolicyConfig;
  readonly #access: AttributeAccess;
  readonly #ownAsn: number;
  /** By digest and family. */
  readonly #sets = new Map<string, PrefixSet>();
  readonly #terms = new Map<Family, Map<Term, CompiledTerm>>();
  readonly #stages = new Map<string, Stage>();

  /** Named prefix sets that `earlier` has already built are taken over. */
  constructor(config: PolicyConfig, access: AttributeAccess, ownAsn: number, earlier?: Policies) {
    this.#config = config;
    this.#access = access;
    this.#ownAsn = ownAsn;
    const digests = new Set(Object.values(config.prefixSets).map(({ digest }) => digest));
    for (const [key, set] of earlier ? earlier.#sets : [])
      if (digests.has(key.split(' ')[0]!)) this.#sets.set(key, set);
  }

  /** Undefined if every route passes unchanged. Terms that cannot match in this session are left out. */
  apply(choice: PolicyChoice, application: Application): KeyedStage | undefined {
    if (choice === 'accept') return undefined;
    if (choice === 'reject') return { stage: () => 'the policy for this peer is reject', key: choice };
    const { family, peer } = application;
    const otherwise = choice.at(-1) === 'accept' ? undefined : NOT_ACCEPTED;
    const parts = choice.flatMap((policy) =>
      (this.#config.policies[policy] ?? [])
        .filter(({ match }) => holdsForSession(match, family, peer))
        .map((term) => ({
          policy,
          term,
          compiled: this.#compile(term, family),
          excepts: term.unless !== null && holdsForSession(term.unless, family, peer),
          bound: bindChanges(term.set, application),
        })),
    );
    const key = digestOf([
      otherwise,
      parts.map(({ policy, compiled, excepts, bound }) => [policy, compiled.digest, excepts, bound]),
    ]);
    const stepOf = ({ policy, term, compiled, excepts, bound }: (typeof parts)[number]): Step => ({
      match: compiled.match,
      unless: excepts ? compiled.unless : undefined,
      changes: compileChanges(bound, this.#access),
      hit: { policy, term: term.name, changes: Object.keys(term.set), verdict: term.verdict },
      refusal: term.verdict === 'reject' ? `term ${term.name} of policy ${policy} rejects it` : undefined,
    });
    return { stage: obtain(this.#stages, key, () => stageOf(parts.map(stepOf), otherwise)), key };
  }

  #compile(term: Term, family: Family): CompiledTerm {
    const compiled = obtain(this.#terms, family, () => new Map<Term, CompiledTerm>());
    return obtain(compiled, term, () => {
      const digests: string[] = [];
      const prefixSet = (set: string | PrefixRanges): PrefixSet => {
        const ranges = typeof set === 'string' ? this.#config.prefixSets[set]! : set;
        digests.push(ranges.digest);
        return obtain(this.#sets, `${ranges.digest} ${family.name}`, () => new PrefixSet(ranges, family));
      };
      const compiler = { access: this.#access, ownAsn: this.#ownAsn, prefixSet };
      const [match, unless] = [
        compileConditions(term.match, compiler),
        compileConditions(term.unless ?? {}, compiler),
      ];
      return { match, unless, digest: digestOf([term, family.name, this.#ownAsn, digests]) };
    });
  }
}
