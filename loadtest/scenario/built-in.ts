import type { Phase, Scenario } from './model.ts';

export const DEFAULTS: Omit<Scenario, 'name'> = {
  peers: 10,
  feeders: 2,
  prefixes: 100_000,
  paths: 2,
  anycast: { prefixes: 0, paths: 1 },
  shape: 'internet',
  mrt: null,
  families: ['ipv4-unicast'],
  addPath: false,
  seed: 1,
  timeout: 300,
  phases: [{ do: 'load' }],
  thresholds: {},
};

const LOAD: Phase = { do: 'load' };
/** The last phase is so slow that it shows the delay through an idle router. */
const LOAD_JOIN_FAIL: readonly Phase[] = [
  LOAD,
  { do: 'join', peers: 1 },
  { do: 'fail', peers: 1 },
  { do: 'churn', rate: 20, seconds: 3, kill: [] },
];

const BUILT_IN: Readonly<Record<string, Partial<Scenario>>> = {
  table: { prefixes: 1_000_000, peers: 6, feeders: 4, paths: 4, phases: LOAD_JOIN_FAIL },
  fanout: { prefixes: 250_000, peers: 100, phases: LOAD_JOIN_FAIL },
  fleet: {
    shape: 'fleet',
    prefixes: 4000,
    peers: 1000,
    feeders: 1000,
    paths: 1,
    anycast: { prefixes: 100, paths: 16 },
    addPath: true,
    phases: LOAD_JOIN_FAIL,
  },
  churn: { phases: [LOAD, { do: 'churn', rate: 5000, seconds: 30, kill: [] }] },
  flap: {
    feeders: 4,
    phases: [
      LOAD,
      { do: 'flap', peers: 2, times: 10, seconds: 10, sessions: false },
      { do: 'flap', peers: 2, times: 3, seconds: 10, sessions: true },
    ],
  },
  'slow-reader': {
    prefixes: 500_000,
    phases: [
      { do: 'pause', peers: 1 },
      LOAD,
      { do: 'churn', rate: 5000, seconds: 15, kill: [] },
      { do: 'resume' },
    ],
  },
  mrt: { prefixes: 2_000_000, families: ['ipv4-unicast', 'ipv6-unicast'], peers: 6, phases: LOAD_JOIN_FAIL },
  kill: { phases: [LOAD, { do: 'churn', rate: 1000, seconds: 30, kill: ['rib', 'nats', 'api', 'rib'] }] },
};

export const BUILT_IN_NAMES: readonly string[] = Object.keys(BUILT_IN);

export function builtInScenario(name: string): Scenario | undefined {
  return BUILT_IN_NAMES.includes(name) ? { name, ...DEFAULTS, ...BUILT_IN[name] } : undefined;
}

export interface Adjustments extends Partial<
  Pick<Scenario, 'peers' | 'feeders' | 'prefixes' | 'paths' | 'families' | 'seed' | 'timeout' | 'mrt'>
> {
  /** These two apply to every churn phase; `seconds` also to every flap. */
  readonly rate?: number;
  readonly seconds?: number;
  readonly thresholds?: Scenario['thresholds'];
}

/** Changes a scenario's size. What is not given follows what is: fewer feeders, for one, mean fewer paths. */
export function adjust(scenario: Scenario, { rate, seconds, thresholds, ...given }: Adjustments): Scenario {
  const peers = given.peers ?? Math.max(scenario.peers, given.feeders ?? 0, given.paths ?? 0);
  const usual = scenario.feeders === scenario.peers ? peers : Math.max(scenario.feeders, given.paths ?? 0);
  const feeders = given.feeders ?? Math.min(usual, peers);
  return {
    ...scenario,
    paths: Math.min(scenario.paths, feeders),
    ...given,
    peers,
    feeders,
    anycast: { ...scenario.anycast, paths: Math.min(scenario.anycast.paths, feeders) },
    thresholds: { ...scenario.thresholds, ...thresholds },
    phases: scenario.phases.map((phase) => {
      if (phase.do === 'churn')
        return { ...phase, rate: rate ?? phase.rate, seconds: seconds ?? phase.seconds };
      return phase.do === 'flap' ? { ...phase, seconds: seconds ?? phase.seconds } : phase;
    }),
  };
}
