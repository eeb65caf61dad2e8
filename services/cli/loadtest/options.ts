/** Turns the flags of `loadtest` into a scenario and its targets, or refuses them before anything starts. */
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import type { LoadtestOptions } from '../../../loadtest/loadtest.ts';
import { DAEMON_NAMES, type DaemonName, whyNoDaemon } from '../../../loadtest/routers/daemon.ts';
import { adjust, BUILT_IN_NAMES, builtInScenario } from '../../../loadtest/scenario/built-in.ts';
import {
  FAMILY_CHOICES,
  figureSyntax,
  loadScenario,
  loadSettings,
  seedSyntax,
} from '../../../loadtest/scenario/file.ts';
import { faultOf, killsActors, LIMITS, type Scenario } from '../../../loadtest/scenario/model.ts';
import type { Remote } from '../../../loadtest/target/remote.ts';
import { DEFAULT_ASN } from '../../../loadtest/target/target.ts';
import { MAX_PARTITIONS } from '../../../shared/config/model.ts';
import { prefixSyntax } from '../../../shared/config/read/addresses.ts';
import { quoted } from '../../../shared/config/read/problem.ts';
import { asnSyntax, durationSyntax, integerSyntax } from '../../../shared/config/read/scalars.ts';
import { suggestion } from '../../../shared/config/read/suggest.ts';
import { whyNoNamespaces } from '../../../shared/linux/namespace.ts';
import { parseEndpoint, parsePrefix } from '../../../shared/net/address.ts';
import { selfCommand } from '../children.ts';
import type { LoadtestInput } from '../commands/loadtest.ts';
import { CommandError } from '../failure.ts';
import { read, refuse } from '../flag-values.ts';
import { BGP_PORT } from '../../../shared/net/numbers.ts';

const MAX_PID = 2 ** 22;
const MOST_DEFAULT_WORKERS = 8;

function given<T extends object>(values: T): { [Key in keyof T]?: NonNullable<T[Key]> } {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as object;
}

async function namedScenario(name: string): Promise<Scenario> {
  if (/[./]/.test(name)) return loadScenario(name);
  return (
    builtInScenario(name.toLowerCase()) ??
    refuse(`There is no scenario ${quoted(name)}. ${suggestion(name, BUILT_IN_NAMES)}`)
  );
}

async function scenarioOf(input: LoadtestInput): Promise<Scenario> {
  const [peers, time] = [integerSyntax(1, LIMITS.peers), durationSyntax(1, LIMITS.seconds)];
  const thresholds = given({
    maxConvergenceSeconds: read('max-convergence-seconds', input.maxConvergenceSeconds, figureSyntax),
    maxP99Ms: read('max-p99-ms', input.maxP99Ms, figureSyntax),
    maxCpuSeconds: read('max-cpu-seconds', input.maxCpuSeconds, figureSyntax),
    maxMemoryMiB: read('max-memory-mib', input.maxMemoryMiB, figureSyntax),
    maxMemoryGrowthPercent: read('max-memory-growth-percent', input.maxMemoryGrowthPercent, figureSyntax),
    minRoutesPerSecond: read('min-routes-per-second', input.minRoutesPerSecond, figureSyntax),
  });
  const adjustments = given({
    prefixes: read('prefixes', input.prefixes, integerSyntax(1, LIMITS.prefixes)),
    peers: read('peers', input.peers, peers),
    feeders: read('feeders', input.feeders, peers),
    paths: read('paths', input.paths, peers),
    families: input.family && FAMILY_CHOICES[input.family],
    seed: read('seed', input.seed, seedSyntax),
    rate: read('rate', input.rate, integerSyntax(1, LIMITS.rate)),
    seconds: read('seconds', input.seconds, time),
    timeout: read('timeout', input.timeout, time),
    mrt: input.mrt === undefined ? undefined : resolve(input.mrt),
  });
  const scenario = adjust(await namedScenario(input.scenario), { ...adjustments, thresholds });
  if (scenario.name === 'mrt' && scenario.mrt === null)
    refuse('The scenario "mrt" needs a dump: add --mrt FILE.');
  const fault = faultOf(scenario);
  return fault ? refuse(`The scenario cannot run: ${fault}.`) : scenario;
}

function remoteOf(input: LoadtestInput): Remote | undefined {
  const { target, source, asn, pid, partitions, edges, config, compare } = input;
  const [misplaced] = Object.keys(
    given(target === undefined ? { source, asn, pid } : { partitions, edges, config, compare }),
  );
  if (misplaced) refuse(`--${misplaced} ${target === undefined ? 'needs' : 'does not go with'} --target.`);
  if (target === undefined) return undefined;
  const sources = read('source', source, prefixSyntax);
  return {
    endpoint:
      parseEndpoint(target, BGP_PORT) ??
      refuse(`--target: expected HOST or HOST:PORT, not ${quoted(target)}.`),
    asn: read('asn', asn, asnSyntax) ?? DEFAULT_ASN,
    sources: sources === undefined ? undefined : parsePrefix(sources),
    pids: pid?.split(',').map((text) => read('pid', text, integerSyntax(1, MAX_PID))!) ?? [],
  };
}

function rivalsOf({ compare }: LoadtestInput): DaemonName[] {
  if (compare === undefined) return [];
  const names = [...new Set(compare.toLowerCase().split(/\s*,\s*/))].map(
    (name) =>
      DAEMON_NAMES.find((known) => known === name) ??
      refuse(`--compare: there is no router ${quoted(name)}. ${suggestion(name, DAEMON_NAMES)}`),
  );
  const obstacle = whyNoNamespaces() ?? names.map(whyNoDaemon).find((reason) => reason !== null);
  if (obstacle) throw new CommandError(`--compare cannot run: ${obstacle}.`);
  return names;
}

export async function optionsOf(
  input: LoadtestInput,
): Promise<Omit<LoadtestOptions, 'signal' | 'onProgress'>> {
  const scenario = await scenarioOf(input);
  const remote = remoteOf(input);
  const edges = read('edges', input.edges, integerSyntax(1, LIMITS.edges)) ?? 1;
  if (killsActors(scenario) && (remote || input.compare !== undefined)) {
    refuse('Only actors of the local cluster can be killed: leave out --target and --compare.');
  }
  if (edges > 1 && input.compare !== undefined) refuse('--compare runs one edge: leave out --edges.');
  const halfTheCores = Math.max(1, Math.floor(availableParallelism() / 2));
  return {
    scenario,
    remote,
    edges,
    rivals: rivalsOf(input),
    partitions: read('partitions', input.partitions, integerSyntax(1, MAX_PARTITIONS)),
    settings: input.config === undefined ? {} : await loadSettings(input.config),
    workers:
      read('workers', input.workers, integerSyntax(1, LIMITS.workers)) ??
      Math.min(MOST_DEFAULT_WORKERS, halfTheCores),
    ignoreOtherRoutes: input.ignoreOtherRoutes,
    mirrorball: selfCommand(),
  };
}
