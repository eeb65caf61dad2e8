import * as Argument from 'effect/cli/Argument';
import * as Command from 'effect/cli/Command';
import * as Flag from 'effect/cli/Flag';
import { BUILT_IN_NAMES } from '../../../loadtest/scenario/built-in.ts';
import { attemptAndCleanUp } from '../children.ts';

/** Values stay text here, and are read with the same syntax as in a scenario's file. */
function text(name: string, metavar: string, description: string): Flag.Flag<string | undefined> {
  return Flag.String(name).pipe(
    Flag.withMetavar(metavar),
    Flag.withDescription(description),
    Flag.withDefault(undefined),
  );
}

function toggle(name: string, description: string): Flag.Flag<boolean> {
  return Flag.Boolean(name).pipe(Flag.withDescription(description), Flag.withDefault(false));
}

const flags = {
  scenario: Argument.String('SCENARIO').pipe(
    Argument.withDescription(`A YAML file, or one of ${BUILT_IN_NAMES.join(', ')} (default: table)`),
    Argument.withDefault('table'),
  ),
  prefixes: text('prefixes', 'N', 'The size of the table'),
  peers: text('peers', 'N', 'Peers that are checked'),
  feeders: text('feeders', 'N', 'How many of the peers announce'),
  paths: text('paths', 'N', 'Feeders that offer each prefix'),
  family: Flag.Literals('family', ['ipv4', 'ipv6', 'both']).pipe(
    Flag.withDescription('The families of the routes'),
    Flag.withDefault(undefined),
  ),
  seed: text('seed', 'N', 'Picks the table and the changes'),
  rate: text('rate', 'N', 'Changes a second, in churn'),
  seconds: text('seconds', 'TIME', 'How long churn and flaps go on, such as 30 or 10m'),
  mrt: text('mrt', 'FILE', 'Take the table from this dump'),
  timeout: text('timeout', 'TIME', 'How long a phase may take after its last change (default: 300)'),
  partitions: text('partitions', 'N', 'RIB partitions of the local cluster'),
  edges: text('edges', 'N', 'Edges of the local cluster (default: 1)'),
  config: text('config', 'FILE', 'Extra configuration for the local cluster'),
  compare: text(
    'compare',
    'NAMES',
    'Also run some of bird,frr,gobgp,openbgpd, all in namespaces (needs root)',
  ),
  target: text('target', 'HOST[:PORT]', 'Test a running route reflector, and start none'),
  source: text('source', 'PREFIX', "The peers' addresses (default for a loopback target: 127.1.0.0/16)"),
  asn: text('asn', 'ASN', "The target's AS (default: 65000)"),
  pid: text('pid', 'PIDS', "The target's processes, for CPU and memory; their children count too"),
  ignoreOtherRoutes: toggle('ignore-other-routes', 'Let the target send prefixes that no peer announced'),
  workers: text('workers', 'N', 'Processes for the peers (default: half the cores, up to 8)'),
  json: toggle('json', 'Print the results as JSON'),
  report: text('report', 'FILE', 'Write an HTML report with plots'),
  maxConvergenceSeconds: text('max-convergence-seconds', 'N', 'Fail if a phase converges more slowly'),
  maxP99Ms: text('max-p99-ms', 'N', 'Fail if the p99 delay of a churn is longer'),
  maxCpuSeconds: text('max-cpu-seconds', 'N', 'Fail if the target uses more CPU time'),
  maxMemoryMiB: text('max-memory-mib', 'N', "Fail if the target's peak memory is larger"),
  maxMemoryGrowthPercent: text('max-memory-growth-percent', 'N', 'Fail if memory grows more in a long churn'),
  minRoutesPerSecond: text('min-routes-per-second', 'N', 'Fail if the load is slower'),
};

export type LoadtestInput = Command.Command.Config.Infer<typeof flags>;

export const loadtest = Command.make('loadtest', flags, (input) =>
  attemptAndCleanUp(async (signal) => (await import('../loadtest/run.ts')).runLoadtestCommand(input, signal)),
).pipe(
  Command.withDescription('Load a route reflector with synthetic peers, and check every route'),
  Command.withExamples([
    { command: 'mirrorball loadtest table --prefixes 200000', description: 'Load a local cluster' },
    {
      command: 'mirrorball loadtest fanout --compare bird,frr --report fanout.html',
      description: 'Compare routers',
    },
    { command: 'mirrorball loadtest churn --target 127.0.0.1:1790', description: 'Test a running router' },
  ]),
);
