/** Which domain leads to which, in flat arrays: each request for a route goes over all of it. */
import type { TransitPolicy } from '../../config/idpr-model.ts';

/** The policies that a domain can be crossed by, the domains that it is entered from, and those that it leads to. */
export interface Sketch {
  readonly domain: number;
  readonly policies: readonly TransitPolicy[];
  readonly sources: readonly number[];
  readonly targets: readonly number[];
}

/** Those of a domain lie from its offset up to the next. */
interface Lists {
  readonly offsets: Uint32Array;
  readonly items: Uint16Array;
}

export interface Outline {
  /** One more than the highest domain that has been heard from. */
  readonly size: number;
  /** Of all domains, and whose each is. */
  readonly policies: readonly TransitPolicy[];
  readonly owners: readonly number[];
  readonly sources: Lists;
  readonly targets: Lists;
}

function listsOf(sketches: readonly Sketch[], size: number, key: 'sources' | 'targets'): Lists {
  const offsets = new Uint32Array(size + 1);
  for (const sketch of sketches) offsets[sketch.domain + 1] = sketch[key].length;
  for (let domain = 1; domain <= size; domain++) offsets[domain]! += offsets[domain - 1]!;
  const items = new Uint16Array(offsets[size]!);
  for (const sketch of sketches) items.set(sketch[key], offsets[sketch.domain]);
  return { offsets, items };
}

export function outlineOf(sketches: readonly Sketch[]): Outline {
  const size = sketches.reduce((most, { domain }) => Math.max(most, domain + 1), 0);
  const policies: TransitPolicy[] = [];
  const owners: number[] = [];
  for (const sketch of sketches)
    for (const policy of sketch.policies) owners[policies.push(policy) - 1] = sketch.domain;
  return {
    size,
    policies,
    owners,
    sources: listsOf(sketches, size, 'sources'),
    targets: listsOf(sketches, size, 'targets'),
  };
}

export function leadingTo({ size, targets: { offsets, items } }: Outline, target: number): number[] {
  const domains: number[] = [];
  for (let domain = 0; domain < size; domain++)
    for (let at = offsets[domain]!; at < offsets[domain + 1]!; at++)
      if (items[at] === target) domains.push(domain);
  return domains;
}
