import * as Argument from 'effect/cli/Argument';
import * as Command from 'effect/cli/Command';
import type { ExplainedPath, Explanation } from '../../../shared/api/explanation.ts';
import { pathName, storyOf } from '../../../shared/api/path-words.ts';
import { printable } from '../../../shared/telemetry/printable.ts';
import type { ApiClient } from '../api-client.ts';
import { apiFlags, optionalText, targetQuery, withApi } from '../api-flags.ts';
import { CommandError } from '../failure.ts';
import { styled, write } from '../output.ts';

const LABEL_WIDTH = 9;
const COLOURS = { best: 'green', lost: 'yellow', refused: 'red', pending: 'dim' } as const;

const parameters = {
  target: Argument.String('PREFIX|ADDRESS').pipe(
    Argument.withDescription('One exact prefix, or the longest match for an address'),
  ),
  peer: optionalText('peer', 'PEER', 'Also tell what this peer is sent, and why (an address or a name)'),
  ...apiFlags,
};

type Input = Command.Command.Config.Infer<typeof parameters>;

function paragraph(path: ExplainedPath, peer: string | null): string {
  const lines = storyOf(path, peer).map(
    ([label, text]) => `  ${styled('dim', label.padEnd(LABEL_WIDTH))} ${printable(text)}\n`,
  );
  return `\n${styled(COLOURS[path.status], path.status)} from ${printable(pathName(path))}\n${lines.join('')}`;
}

function textOf({ prefix, peer, paths, unusedMoreSpecific }: Explanation, target: string): string {
  if (prefix === null) return `No peer announces a route for ${printable(target)}.\n`;
  const heading = `${styled('bold', prefix)} has ${paths.length === 1 ? 'one path' : `${paths.length} paths`}.\n`;
  const hint = unusedMoreSpecific ? `${unusedMoreSpecific} is more specific, but has no usable path.\n` : '';
  return heading + hint + paths.map((path) => paragraph(path, peer)).join('');
}

async function print(client: ApiClient, { target, peer, json }: Input): Promise<void> {
  const explanation = await client.get<Explanation>('/v1/explanation', { ...targetQuery(target), peer });
  await write(json ? `${printable(JSON.stringify(explanation))}\n` : textOf(explanation, target));
  if (explanation.unreachable.length > 0)
    throw new CommandError(
      `Refused paths may be missing: ${explanation.unreachable.join(', ')} did not answer.`,
    );
}

export const explain = Command.make('explain', parameters, (input) =>
  withApi(input, (client) => print(client, input)),
).pipe(
  Command.withDescription('Tell why each path of a route won, lost or was refused'),
  Command.withExamples([
    { command: 'mirrorball explain 192.0.2.1', description: 'Why this address is routed as it is' },
    {
      command: 'mirrorball explain 192.0.2.0/24 --peer 10.1.0.7',
      description: 'Why a peer is sent it, or not',
    },
  ]),
);
