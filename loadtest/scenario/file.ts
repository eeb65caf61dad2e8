/** Scenarios in YAML, and the extra configuration of a local cluster. */
import * as Schema from 'effect/Schema';
import type { Settings } from '../../shared/config/overlay.ts';
import { duration, Flag, integer, integerSyntax, keyword, Text } from '../../shared/config/read/scalars.ts';
import {
  listOf,
  optional,
  required,
  scalar,
  type ScalarSyntax,
  withShorthand,
} from '../../shared/config/read/shapes.ts';
import { loadYaml, type Reading } from '../../shared/config/read/yaml.ts';
import type { FamilyName } from '../../shared/net/family.ts';
import { adjust, BUILT_IN_NAMES, builtInScenario, DEFAULTS } from './built-in.ts';
import { LIMITS, type Phase, type Scenario, VICTIMS } from './model.ts';

export const FAMILY_CHOICES = {
  ipv4: ['ipv4-unicast'],
  ipv6: ['ipv6-unicast'],
  both: ['ipv4-unicast', 'ipv6-unicast'],
} as const satisfies Record<string, readonly FamilyName[]>;

export const seedSyntax = integerSyntax(0, 2 ** 31 - 1);

export const figureSyntax: ScalarSyntax<number> = {
  expected: 'a number, such as 10 or 0.5',
  json: { type: 'number', minimum: 0 },
  parse: (text) => (/^\d+(\.\d+)?$/.test(text) ? Number(text) : undefined),
};

const Figure = scalar(figureSyntax);
const Peers = integer(1, LIMITS.peers);
const Action = keyword(['load', 'join', 'fail', 'pause', 'resume', 'churn', 'flap']);

const PhaseFields = Schema.Struct({
  do: required(Action, 'What happens.'),
  peers: optional(Peers, 'How many peers join, fail, pause or flap.'),
  rate: optional(integer(1, LIMITS.rate), 'Changes a second.'),
  seconds: optional(duration(1, LIMITS.seconds), 'How long changes are made.'),
  kill: optional(listOf(keyword(VICTIMS)), 'Actors to kill during the churn.'),
  times: optional(integer(1, LIMITS.flaps), 'How often each peer flaps.'),
  sessions: optional(Flag, 'Flaps sessions, not only routes.'),
});

const ScenarioFile = Schema.Struct({
  version: optional(integer(1, 1), 'The version of this format.'),
  name: optional(Text, 'The title of reports.'),
  base: optional(keyword(BUILT_IN_NAMES), 'A built-in scenario to start from.'),
  peers: optional(Peers, 'Peers that are checked.'),
  feeders: optional(Peers, 'How many of them announce.'),
  prefixes: optional(integer(1, LIMITS.prefixes), 'The size of the table.'),
  paths: optional(Peers, 'Feeders that offer each prefix.'),
  anycast: optional(
    Schema.Struct({
      prefixes: required(integer(0, LIMITS.anycastPrefixes), 'Service addresses.'),
      paths: required(Peers, 'Feeders that offer each.'),
    }),
    'Host routes that many feeders offer.',
  ),
  shape: optional(keyword(['internet', 'fleet']), 'What the table looks like.'),
  mrt: optional(Text, 'A dump to take the table from.'),
  family: optional(keyword(['ipv4', 'ipv6', 'both']), 'The families of the routes.'),
  addPath: optional(Flag, 'Peers ask for every path.'),
  seed: optional(scalar(seedSyntax), 'Picks the table and the changes.'),
  timeout: optional(duration(1, LIMITS.seconds), 'How long a phase may take after its last change.'),
  phases: optional(
    listOf(withShorthand(PhaseFields, Action, (action) => ({ do: action }))),
    'What happens, in order.',
  ),
  thresholds: optional(
    Schema.Struct({
      maxConvergenceSeconds: optional(Figure, 'Of every phase.'),
      maxP99Ms: optional(Figure, 'Of every churn.'),
      maxCpuSeconds: optional(Figure, 'Of the whole run.'),
      maxMemoryMiB: optional(Figure, 'At the peak.'),
      maxMemoryGrowthPercent: optional(Figure, 'Of every churn of a minute or more.'),
      minRoutesPerSecond: optional(Figure, 'Of the load.'),
    }),
    'What a run must meet to pass.',
  ),
});

const PHASE_DEFAULTS: { readonly [Kind in Phase['do']]: Extract<Phase, { do: Kind }> } = {
  load: { do: 'load' },
  join: { do: 'join', peers: 1 },
  fail: { do: 'fail', peers: 1 },
  pause: { do: 'pause', peers: 1 },
  resume: { do: 'resume' },
  churn: { do: 'churn', rate: 1000, seconds: 10, kill: [] },
  flap: { do: 'flap', peers: 1, times: 5, seconds: 10, sessions: false },
};

function resolvePhase(written: typeof PhaseFields.Type, n: number, { report }: Reading): Phase {
  const defaults = PHASE_DEFAULTS[written.do];
  for (const key of Object.keys(written)) {
    if (!(key in defaults)) report(['phases', n, key], `"${written.do}" takes no "${key}". Remove it.`);
  }
  return { ...defaults, ...written } as Phase;
}

function resolveScenario(file: typeof ScenarioFile.Type, path: string, reading: Reading): Scenario {
  const { version: _, name = path, base = '', family, mrt, phases, anycast, shape, addPath, ...sizes } = file;
  if (phases && phases.length > LIMITS.phases)
    reading.report(['phases'], `the limit is ${LIMITS.phases} phases.`);
  const start = adjust({ ...DEFAULTS, ...builtInScenario(base), name }, sizes);
  return {
    ...start,
    anycast: anycast ?? start.anycast,
    shape: shape ?? start.shape,
    addPath: addPath ?? start.addPath,
    families: family ? FAMILY_CHOICES[family] : start.families,
    mrt: mrt === undefined ? null : reading.file(mrt),
    phases: phases?.map((phase, n) => resolvePhase(phase, n, reading)) ?? start.phases,
  };
}

export function loadScenario(path: string): Promise<Scenario> {
  return loadYaml(path, {
    schema: ScenarioFile,
    resolve: (file, reading) => resolveScenario(file, path, reading),
  });
}

/** Any mapping: it is checked once it has been laid over the generated configuration. */
export function loadSettings(path: string): Promise<Settings> {
  return loadYaml(path, {
    schema: Schema.Record(Schema.String, Schema.Unknown),
    resolve: (settings) => settings,
  });
}
