/** `mirrorball policy test`: from its flags to a trial, and from that to text. */
import { tryPolicy, type DescribedRoute, type Trial } from '../../shared/bgp/routes/policy-trial.ts';
import { AS_SEQUENCE, AS_SET, MAX_SEGMENT_ASNS, type Segment } from '../../shared/bgp/update/as-path.ts';
import { loadConfig } from '../../shared/config/load.ts';
import type { Config, PeerSettings } from '../../shared/config/model.ts';
import type { CommunityEdit, PolicyChoice } from '../../shared/config/policy-model.ts';
import {
  exactly,
  extendedSyntax,
  largeSyntax,
  standardSyntax,
  type CommunitySyntax,
} from '../../shared/config/filters/communities.ts';
import { addressSyntax, uint32Syntax } from '../../shared/config/filters/terms.ts';
import { prefixSyntax } from '../../shared/config/read/addresses.ts';
import { quoted } from '../../shared/config/read/problem.ts';
import { asnSyntax } from '../../shared/config/read/scalars.ts';
import { parseScalar, Refusal, type ScalarSyntax } from '../../shared/config/read/shapes.ts';
import { unknownName } from '../../shared/config/sections/policy.ts';
import { contains, parseAddress, parsePrefix } from '../../shared/net/address.ts';
import { printable } from '../../shared/telemetry/printable.ts';
import { write } from './output.ts';

type Options = Readonly<
  Record<'file' | 'prefix' | 'peer' | 'asPath' | 'nextHop' | 'localPref' | 'med', string> &
    Record<'policy' | 'community' | 'extendedCommunity' | 'largeCommunity', readonly string[]> &
    Record<'export' | 'json', boolean>
>;

function read<T>(flag: string, syntax: ScalarSyntax<T>, text: string): T {
  const value = parseScalar(syntax, text);
  if (value instanceof Refusal) throw new Error(`${flag}: ${value.message}`);
  return value;
}

function wordsOf(texts: readonly string[]): string[] {
  return texts.flatMap((text) => text.split(/[\s,]+/)).filter((word) => word !== '');
}

function asPathOf(text: string): Segment[] {
  return text.split(/\{([^}]*)\}/).flatMap((part, n) => {
    const asns = wordsOf([part]).map((word) => read('--as-path', asnSyntax, word));
    return Array.from({ length: Math.ceil(asns.length / MAX_SEGMENT_ASNS) }, () => ({
      type: n % 2 === 0 ? AS_SEQUENCE : AS_SET,
      asns: asns.splice(0, MAX_SEGMENT_ASNS),
    }));
  });
}

function communities(flag: string, syntax: CommunitySyntax, texts: readonly string[]): CommunityEdit {
  return { add: [...new Set(wordsOf(texts).map((word) => read(flag, exactly(syntax), word)))] };
}

function routeOf(options: Options): DescribedRoute {
  const { nextHop, localPref, med } = options;
  return {
    prefix: parsePrefix(read('PREFIX', prefixSyntax, options.prefix))!,
    asPath: asPathOf(options.asPath),
    communities: communities('--community', standardSyntax, options.community),
    extendedCommunities: communities('--extended-community', extendedSyntax, options.extendedCommunity),
    largeCommunities: communities('--large-community', largeSyntax, options.largeCommunity),
    ...(nextHop && { nextHop: [...parseAddress(read('--next-hop', addressSyntax, nextHop))!] }),
    ...(localPref && { localPref: read('--local-pref', uint32Syntax, localPref) }),
    ...(med && { med: read('--med', uint32Syntax, med) }),
  };
}

function peerOf({ bgp }: Config, given: string): { address: Uint8Array; settings: PeerSettings | undefined } {
  const text = bgp.neighbors.find(({ name }) => name === given)?.address ?? addressSyntax.parse(given);
  if (typeof text !== 'string')
    throw new Error(`--peer: ${quoted(given)} is not an address or the name of a neighbour.`);
  const address = parseAddress(text)!;
  const [range] = bgp.groups
    .flatMap(({ accept, settings }) => accept.map((prefix) => ({ ...parsePrefix(prefix)!, settings })))
    .filter((prefix) => contains(prefix, address))
    .toSorted((a, b) => b.length - a.length);
  return {
    address,
    settings: (bgp.neighbors.find((neighbor) => neighbor.address === text) ?? range)?.settings,
  };
}

function choiceOf(
  { policy: { policies } }: Config,
  options: Options,
  settings: PeerSettings | undefined,
): PolicyChoice {
  const names = options.policy.flatMap((text) => (Object.hasOwn(policies, text) ? text : wordsOf([text])));
  const known = {
    ...policies,
    ...(names.length > 1 && { [names.at(-1) === 'reject' ? 'reject' : 'accept']: [] }),
  };
  const unknown = names.find((name) => !Object.hasOwn(known, name));
  if (unknown !== undefined)
    throw new Error(`--policy: ${unknownName('policy', unknown, 'policies', policies)}`);
  if (names.length > 0) return names;
  if (settings) return options.export ? settings.export : settings.import;
  throw new Error(
    options.peer
      ? `--peer: ${options.peer} is neither a neighbour nor in an accepted range.`
      : 'give --policy or --peer.',
  );
}

function linesOf({ prefix, refusal, terms, attributes }: Trial): string[] {
  const hits = terms.map(({ policy, term, changes, verdict }) => {
    const effects = [...changes.map((change) => `set ${change}`), verdict];
    return `policy ${policy}, term ${term}: ${effects.join(', ')}`;
  });
  const values = Object.entries(attributes ?? {}).filter(([, value]) => value !== null && value !== '');
  return [
    ...hits,
    refusal === null ? `${prefix} is accepted` : `${prefix} is rejected: ${refusal}`,
    ...values.map(([key, value]) => `  ${key}: ${[value as string | number].flat().join(' ')}`),
  ];
}

export async function testPolicy(options: Options): Promise<void> {
  const route = routeOf(options);
  const config = await loadConfig(options.file);
  const { address = new Uint8Array(), settings } = options.peer ? peerOf(config, options.peer) : {};
  const own = config.router.confederation?.id ?? config.router.asn;
  const sender = settings?.asn === 'external' || !settings ? route.asPath[0]?.asns[0] : settings.asn;
  const self = parseAddress(
    settings?.nextHopAddress[route.prefix.address.length === 4 ? 'ipv4' : 'ipv6'] ?? '',
  );
  const session = { peer: address, self, prependAs: options.export ? own : (sender ?? own) };
  const trial = tryPolicy(config, choiceOf(config, options, settings), session, route);
  const lines = options.json ? JSON.stringify(trial, null, 2).split('\n') : linesOf(trial);
  await write(`${lines.map(printable).join('\n')}\n`);
}
