import * as Command from 'effect/cli/Command';
import * as Flag from 'effect/cli/Flag';
import { CLASSIC, CLASSIC_PAUSES } from '../../../shared/dsr/simulation/scenario.ts';
import { optionalText } from '../api-flags.ts';
import { attempt } from '../failure.ts';

function figure(name: keyof typeof CLASSIC, metavar: string, meaning: string): Flag.Flag<string | undefined> {
  return optionalText(name, metavar, `${meaning} (default: ${CLASSIC[name]})`);
}

const flags = {
  pause: optionalText('pause', 'TIMES', `Pause times, one run each (default: ${CLASSIC_PAUSES.join(',')})`),
  nodes: figure('nodes', 'N', 'How many nodes'),
  width: figure('width', 'METRES', 'The length of the field'),
  height: figure('height', 'METRES', 'Its breadth'),
  range: figure('range', 'METRES', 'How far a node is heard'),
  speed: figure('speed', 'M/S', 'The highest speed'),
  sources: figure('sources', 'N', 'How many of the nodes send'),
  rate: figure('rate', 'N', 'Packets a second from each'),
  bytes: figure('bytes', 'N', 'UDP data in a packet'),
  seconds: figure('seconds', 'TIME', 'The length of a run'),
  seed: figure('seed', 'N', 'Picks the movement, the traffic and all jitter'),
  acknowledgements: Flag.Literals('acknowledgements', ['network', 'link']).pipe(
    Flag.withDescription(
      "How a node learns of a lost frame: by DSR's own means (default), or from the radio",
    ),
    Flag.withDefault(CLASSIC.acknowledgements),
  ),
  report: optionalText('report', 'FILE', 'Write plots to this HTML file'),
  json: Flag.Boolean('json').pipe(Flag.withDescription('Print JSON'), Flag.withDefault(false)),
};

export type SimulateInput = Command.Command.Config.Infer<typeof flags>;

const examples = [
  { command: 'mirrorball simulate dsr --report dsr.html', description: 'The classic scenario, with plots' },
  { command: 'mirrorball simulate dsr --pause 0 --seconds 60 --json', description: 'One short run' },
];

const dsr = Command.make('dsr', flags, (input) =>
  attempt(async (signal) => (await import('../simulate/run.ts')).runSimulation(input, signal)),
).pipe(
  Command.withDescription('Measure DSR among moving nodes: delivery, overhead and path length'),
  Command.withExamples(examples),
);

export const simulate = Command.make('simulate').pipe(
  Command.withDescription("Run a protocol's code on a virtual clock"),
  Command.withExamples(examples),
  Command.withSubcommands([dsr]),
);
