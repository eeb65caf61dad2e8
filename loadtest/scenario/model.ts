/** A scenario with every default filled in. It is plain data, and part of the JSON result. */
import type { FamilyName } from '../../shared/net/family.ts';

export const VICTIMS = ['rib', 'api', 'nats'] as const;
export type Victim = (typeof VICTIMS)[number];

export type Phase =
  /** The feeders announce everything. */
  | { readonly do: 'load' }
  /** More peers connect. */
  | { readonly do: 'join'; readonly peers: number }
  /** The first feeders disconnect for good. */
  | { readonly do: 'fail'; readonly peers: number }
  /** The last of the first peers stop reading, and are not checked until `resume`. */
  | { readonly do: 'pause'; readonly peers: number }
  | { readonly do: 'resume' }
  /** Best paths get new attributes, `rate` a second. The actors in `kill` are killed one by one, evenly spaced. */
  | {
      readonly do: 'churn';
      readonly rate: number;
      readonly seconds: number;
      readonly kill: readonly Victim[];
    }
  /** The first feeders withdraw their routes, or drop their sessions, and come back. */
  | {
      readonly do: 'flap';
      readonly peers: number;
      readonly times: number;
      readonly seconds: number;
      readonly sessions: boolean;
    };

export interface Thresholds {
  readonly maxConvergenceSeconds?: number | undefined;
  readonly maxP99Ms?: number | undefined;
  readonly maxCpuSeconds?: number | undefined;
  readonly maxMemoryMiB?: number | undefined;
  readonly maxMemoryGrowthPercent?: number | undefined;
  readonly minRoutesPerSecond?: number | undefined;
}

export interface Scenario {
  readonly name: string;
  /** All of them are checked. The first `feeders` of them also announce. */
  readonly peers: number;
  readonly feeders: number;
  /** With `mrt`, the most to take from the dump. */
  readonly prefixes: number;
  readonly paths: number;
  readonly anycast: { readonly prefixes: number; readonly paths: number };
  readonly shape: 'internet' | 'fleet';
  readonly mrt: string | null;
  readonly families: readonly FamilyName[];
  readonly addPath: boolean;
  readonly seed: number;
  /** Seconds that a phase may take after its last change. */
  readonly timeout: number;
  readonly phases: readonly Phase[];
  readonly thresholds: Thresholds;
}

export const LIMITS = {
  peers: 20_000,
  prefixes: 5_000_000,
  anycastPrefixes: 100_000,
  paths: 100_000_000,
  /** What all checkers hold together, in words of four bytes. */
  checkedWords: 4_000_000_000,
  phases: 100,
  rate: 100_000,
  seconds: 3600,
  changes: 100_000_000,
  flaps: 1000,
  workers: 64,
  edges: 16,
} as const;

/** With those that join later. */
export function totalPeers({ peers, phases }: Scenario): number {
  return phases.reduce((sum, phase) => sum + (phase.do === 'join' ? phase.peers : 0), peers);
}

/** How long a phase keeps making changes. */
export function plannedSeconds(phase: Phase): number {
  return 'seconds' in phase ? phase.seconds : 0;
}

export function killsActors({ phases }: Scenario): boolean {
  return phases.some((phase) => phase.do === 'churn' && phase.kill.length > 0);
}

function phaseFaults({ peers, feeders, phases }: Scenario): (string | false)[] {
  let [loaded, paused, failed] = [false, 0, 0];
  return phases.map((phase, n) => {
    const fault = (what: string): string => `phase ${n + 1} (${phase.do}) ${what}`;
    if (phase.do === 'load') return loaded ? fault('comes a second time') : !(loaded = true);
    if (phase.do === 'join') return false;
    if (phase.do === 'pause') {
      if (paused > 0) return fault('needs a "resume" before it');
      return (paused = phase.peers) > peers - feeders && fault(`needs ${paused} peers that are not feeders`);
    }
    if (phase.do === 'resume') {
      if (paused === 0) return fault('needs a "pause" before it');
      paused = 0;
      return false;
    }
    if (!loaded) return fault('needs a "load" before it');
    const needed = phase.do === 'churn' ? 1 : phase.peers;
    if (needed > feeders - failed)
      return fault(`needs ${needed} of the feeders, and ${feeders - failed} are left`);
    if (phase.do === 'fail') return (failed += needed) >= peers - paused && fault('leaves no peer to check');
    return (
      phase.do === 'churn' &&
      phase.rate * phase.seconds > LIMITS.changes &&
      fault(`makes over ${LIMITS.changes} changes`)
    );
  });
}

/** Why the scenario cannot run, or null. */
export function faultOf(scenario: Scenario): string | null {
  const { peers, feeders, prefixes, paths, anycast, addPath, phases } = scenario;
  const allPaths = prefixes * paths + anycast.prefixes * anycast.paths;
  const checkedWords = totalPeers(scenario) * (addPath ? 2 * (prefixes + allPaths) : prefixes);
  const faults = [
    feeders > peers && `${feeders} feeders are more than its ${peers} peers`,
    paths > feeders && `${paths} paths for each prefix need as many feeders, not ${feeders}`,
    anycast.paths > feeders && `${anycast.paths} anycast paths need as many feeders, not ${feeders}`,
    scenario.mrt !== null && anycast.prefixes > 0 && 'a table from a dump has no anycast prefixes',
    totalPeers(scenario) > LIMITS.peers && `it has over ${LIMITS.peers} peers`,
    allPaths > LIMITS.paths && `it has over ${LIMITS.paths} paths`,
    checkedWords > LIMITS.checkedWords && 'checking it takes over 16 GB; use fewer peers or prefixes',
    !phases.some((phase) => phase.do === 'load') && 'it has no "load" phase',
    ...phaseFaults(scenario),
  ];
  return faults.find((fault) => fault !== false) ?? null;
}
