import * as Argument from 'effect/cli/Argument';
import * as Command from 'effect/cli/Command';
import * as Flag from 'effect/cli/Flag';
import { printable } from '../../../shared/telemetry/printable.ts';
import { attemptAndCleanUp, selfCommand } from '../children.ts';
import { EXIT_FAILURE } from '../failure.ts';
import { write } from '../output.ts';

const flags = {
  name: Argument.String('NAME|FILE').pipe(
    Argument.withDescription('A lab in the package, such as bgp or sdrp, or a YAML file'),
  ),
  pcap: Flag.String('pcap').pipe(
    Flag.withMetavar('FILE'),
    Flag.withDescription('Record the links between the routers'),
    Flag.withDefault(undefined),
  ),
  keep: Flag.Boolean('keep').pipe(
    Flag.withDescription('Leave the lab up after its story, until Ctrl-C'),
    Flag.withDefault(false),
  ),
};

/** A closed pipe would otherwise end the process at once, and leave the namespaces behind. */
function stopWhenUnread(): void {
  process.stdout.removeAllListeners('error').on('error', () => process.kill(process.pid, 'SIGTERM'));
}

export const lab = Command.make('lab', flags, (input) =>
  attemptAndCleanUp(async (signal) => {
    stopWhenUnread();
    const { runLab } = await import('../../../lab/lab.ts');
    await runLab({
      ...input,
      signal,
      mirrorball: selfCommand(),
      print: (line) => void write(`${printable(line)}\n`),
      onVerdict: (held) => (process.exitCode = held ? 0 : EXIT_FAILURE),
    });
  }),
).pipe(
  Command.withDescription(
    'Start routers in network namespaces, and check a story with real traffic (needs root)',
  ),
  Command.withExamples([
    { command: 'mirrorball lab bgp', description: 'Watch traffic find its way round a cut link' },
    { command: 'mirrorball lab sdrp --pcap sdrp.pcap --keep', description: 'Record it, then explore' },
  ]),
);
