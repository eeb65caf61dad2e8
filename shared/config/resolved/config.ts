/**
 * Checks a configuration that comes as JSON, already read by someone else. Nothing that an actor compiles or runs may
 * have a form that `loadConfig` could not have given it.
 */
import * as Result from 'effect/Result';
import * as Schema from 'effect/Schema';
import { MAX_PARTITIONS, type BgpConfig, type Config } from '../model.ts';
import { quoted } from '../read/problem.ts';
import { Bgp, Router } from './bgp.ts';
import { Idrp } from './idrp.ts';
import { Policy } from './policy.ts';
import { NextHops, Originate, Static } from './routing.ts';
import { whole } from './values.ts';

/** The sections that bear on the sessions and routes of BGP and IDRP. */
export type RoutingConfig = Pick<
  Config,
  'router' | 'idrp' | 'policy' | 'originate' | 'static' | 'nextHops' | 'rib' | 'log'
> & {
  readonly bgp: Omit<BgpConfig, 'listen'>;
};

const SECTIONS = {
  router: Router,
  bgp: Bgp,
  idrp: Idrp,
  policy: Policy,
  originate: Originate,
  static: Static,
  nextHops: NextHops,
  rib: Schema.Struct({ partitions: whole(1, MAX_PARTITIONS), spares: whole(0, MAX_PARTITIONS) }),
  log: Schema.Struct({ level: Schema.Literals(['debug', 'info', 'warn', 'error']) }),
};

const decode = Schema.decodeUnknownResult(Schema.Struct(SECTIONS), { onExcessProperty: 'error' });

function requireDefined(kind: string, names: readonly string[], defined: object): void {
  const unknown = names.find((name) => !Object.hasOwn(defined, name));
  if (unknown !== undefined) throw new Error(`there is no ${kind} ${quoted(unknown)}`);
}

function checkNames({
  bgp: { groups, neighbors },
  idrp,
  policy: { policies, prefixSets },
}: RoutingConfig): void {
  const choices = [...groups, ...neighbors, ...(idrp?.neighbors ?? [])].flatMap(({ settings }) => [
    settings.import,
    settings.export,
  ]);
  if (idrp) choices.push(idrp.toBgp, idrp.fromBgp);
  requireDefined('policy', choices.flat(), { accept: [], reject: [], ...policies });
  const terms = Object.values(policies).flat();
  const sets = terms.flatMap(({ match, unless }) => [match.prefixSet ?? [], unless?.prefixSet ?? []]);
  requireDefined('prefix set', sets.flat(), prefixSets);
  const groupNames = Object.fromEntries(groups.map(({ name }) => [name, true]));
  requireDefined(
    'group',
    neighbors.flatMap(({ group }) => group ?? []),
    groupNames,
  );
}

/** Returns those sections, and no other. @throws an error that names the first fault. */
export function checkRoutingConfig(sections: object): RoutingConfig {
  const chosen = Object.fromEntries(Object.entries(sections).filter(([key]) => Object.hasOwn(SECTIONS, key)));
  const decoded = decode(chosen);
  if (Result.isFailure(decoded)) throw new Error(decoded.failure.message.replace(/\s+/g, ' ').slice(0, 300));
  checkNames(decoded.success);
  // Decoding reorders keys, which would change the digests by which equal policies are known.
  return chosen as RoutingConfig;
}
