import * as Argument from 'effect/cli/Argument';
import * as Command from 'effect/cli/Command';
import * as Flag from 'effect/cli/Flag';
import { printable } from '../../../shared/telemetry/printable.ts';
import { attempt } from '../failure.ts';
import { write } from '../output.ts';

const parameters = {
  file: Argument.String('FILE').pipe(Argument.withDescription('The YAML configuration')),
  json: Flag.Boolean('json').pipe(
    Flag.withDescription('Print the configuration with every default filled in'),
    Flag.withDefault(false),
  ),
};

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

async function checkFile(file: string, json: boolean): Promise<void> {
  const { loadConfig } = await import('../../../shared/config/load.ts');
  const config = await loadConfig(file);
  const { router, bgp, idrp } = config;
  const neighbors = bgp.neighbors.length + (idrp?.neighbors.length ?? 0);
  const peers = `${counted(bgp.groups.length, 'group')}, ${counted(neighbors, 'neighbour')}`;
  const lines = json
    ? JSON.stringify(config, null, 2).split('\n')
    : [`${file} is valid: router ${router.id} in AS ${router.asn}, ${peers}.`];
  await write(`${lines.map(printable).join('\n')}\n`);
}

export const check = Command.make('check', parameters, ({ file, json }) =>
  attempt(() => checkFile(file, json)),
).pipe(
  Command.withDescription('Validate a configuration'),
  Command.withExamples([
    { command: 'mirrorball check router.yaml', description: 'List every fault, with its line' },
  ]),
);
