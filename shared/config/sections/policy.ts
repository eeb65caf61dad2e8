/** `policies` and `prefixSets`, and the names in them that must refer to something. */
import * as Schema from 'effect/Schema';
import type { NeighborConfig } from '../model.ts';
import type { CommunityEdit, Conditions, PolicyChoice, PolicyConfig, Term } from '../policy-model.ts';
import { prefixRangesOf } from '../filters/prefix-ranges.ts';
import { type ConditionsSection, PrefixRangeList, TermSection, type WrittenEdit } from '../filters/terms.ts';
import { prefixSyntax } from '../read/addresses.ts';
import { type Path, quoted } from '../read/problem.ts';
import { Text } from '../read/scalars.ts';
import { listOf, optional, Refusal, withShorthand } from '../read/shapes.ts';
import { suggestion } from '../read/suggest.ts';
import type { Reading } from '../read/yaml.ts';

const VERDICTS = ['accept', 'reject'] as const;

export const PoliciesSection = Schema.Record(Schema.String, Schema.Array(TermSection));

export const PrefixSetsSection = Schema.Record(
  Schema.String,
  withShorthand(
    Schema.Struct({
      prefixes: optional(PrefixRangeList, 'Prefixes, with optional lengths.'),
      file: optional(listOf(Text), 'Text files with one such prefix on each line.'),
    }),
    PrefixRangeList,
    (prefixes) => ({ prefixes }),
  ),
);

export type WrittenPolicies = typeof PoliciesSection.Type;

interface Written {
  readonly policies?: WrittenPolicies;
  readonly prefixSets?: typeof PrefixSetsSection.Type;
}

interface Scope extends Reading {
  readonly written: Written;
  /** Of neighbours, by name. */
  readonly addresses: ReadonlyMap<string, string>;
}

export function unknownName(kind: string, name: string, section: string, defined: object = {}): string {
  const names = Object.keys(defined).slice(0, 50);
  const advice = names.length > 0 ? suggestion(name, names) : `Define it under ${section}.`;
  return `there is no ${kind} ${quoted(name)}. ${advice}`;
}

function verdictNamed(name: string): (typeof VERDICTS)[number] | undefined {
  return VERDICTS.find((verdict) => verdict === name.toLowerCase());
}

/** Remembered, because every peer asks. */
const decisive = new WeakMap<object, boolean>();

function isDecisive(terms: WrittenPolicies[string]): boolean {
  const known =
    decisive.get(terms) ??
    terms.some(
      ({ action, match, unless }) => action === 'accept' || (action === 'reject' && !match && !unless),
    );
  decisive.set(terms, known);
  return known;
}

/** What `import` or `export` names. */
export function resolveChoice(
  written: readonly string[],
  policies: WrittenPolicies,
  report: (message: string) => void,
): PolicyChoice {
  const names = written.map((name) => verdictNamed(name) ?? name);
  const missing = names.filter((name) => !verdictNamed(name) && !Object.hasOwn(policies, name));
  for (const name of missing)
    report(unknownName('policy', name, 'policies', { accept: [], reject: [], ...policies }));
  if (names.slice(0, -1).some(verdictNamed)) report('nothing comes after accept or reject. Put it last.');
  const decides = (name: string): boolean => verdictNamed(name) !== undefined || isDecisive(policies[name]!);
  if (missing.length === 0 && !names.some(decides))
    report(
      'no term here accepts a route, so all would be rejected. End the list with accept, or with reject.',
    );
  return (names.length === 1 && verdictNamed(names[0]!)) || names;
}

function resolvePeers(peers: readonly string[], path: Path, { addresses, report }: Scope): string[] {
  return peers.flatMap((peer, n) => {
    const prefix = prefixSyntax.parse(addresses.get(peer) ?? peer);
    if (typeof prefix === 'string') return prefix;
    report(
      [...path, n],
      prefix instanceof Refusal
        ? prefix.message
        : `${quoted(peer)} is not an address, a prefix or the name of a neighbour.`,
    );
    return [];
  });
}

function resolveConditions(written: typeof ConditionsSection.Type, path: Path, scope: Scope): Conditions {
  const { prefix, peer, community, extendedCommunity, largeCommunity, ...rest } = written;
  const { prefixSets = {} } = scope.written;
  if (Object.keys(written).length === 0)
    scope.report(path, 'there is no condition here. Add one, or leave the key out.');
  for (const [n, name] of (rest.prefixSet ?? []).entries()) {
    if (!Object.hasOwn(prefixSets, name))
      scope.report([...path, 'prefixSet', n], unknownName('prefix set', name, 'prefixSets', prefixSets));
  }
  return {
    ...rest,
    ...(prefix && { prefix: prefixRangesOf(prefix) }),
    ...(peer && { peer: resolvePeers(peer, [...path, 'peer'], scope) }),
    ...(community && { community: community.flat() }),
    ...(extendedCommunity && { extendedCommunity: extendedCommunity.flat() }),
    ...(largeCommunity && { largeCommunity: largeCommunity.flat() }),
  };
}

function resolveEdit({ remove = [], add = [] }: WrittenEdit): CommunityEdit {
  return { remove: remove.flat(), add: [...new Set(add)] };
}

function resolveTerm(term: typeof TermSection.Type, path: Path, scope: Scope): Term {
  const { communities, extendedCommunities, largeCommunities, ...rest } = term.set ?? {};
  if (!term.set && !term.action) scope.report(path, 'the term does nothing. Add "set" or "action".');
  return {
    name: term.name ?? String(Number(path.at(-1)) + 1),
    match: term.match ? resolveConditions(term.match, [...path, 'match'], scope) : {},
    unless: term.unless ? resolveConditions(term.unless, [...path, 'unless'], scope) : null,
    set: {
      ...rest,
      ...(communities && { communities: resolveEdit(communities) }),
      ...(extendedCommunities && { extendedCommunities: resolveEdit(extendedCommunities) }),
      ...(largeCommunities && { largeCommunities: resolveEdit(largeCommunities) }),
    },
    verdict: term.action ?? 'next',
  };
}

/** The files of prefix sets are named, and not yet read. */
export function resolvePolicy(
  written: Written,
  neighbors: readonly Pick<NeighborConfig, 'name' | 'address'>[],
  reading: Reading,
): PolicyConfig {
  const scope = {
    ...reading,
    written,
    addresses: new Map(neighbors.map(({ name, address }) => [name, address])),
  };
  const policies = Object.entries(written.policies ?? {}).map(([name, terms]) => {
    if (verdictNamed(name)) reading.report(['policies', name], `${name} is built in. Choose another name.`);
    return [name, terms.map((term, n) => resolveTerm(term, ['policies', name, n], scope))] as const;
  });
  const prefixSets = Object.entries(written.prefixSets ?? {}).map(
    ([name, { prefixes = [], file = [] }]) =>
      [name, { ...prefixRangesOf(prefixes), files: file.map(reading.file) }] as const,
  );
  return { policies: Object.fromEntries(policies), prefixSets: Object.fromEntries(prefixSets) };
}
