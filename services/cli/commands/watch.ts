import * as Argument from 'effect/cli/Argument';
import * as Command from 'effect/cli/Command';
import * as Flag from 'effect/cli/Flag';
import type { WatchEvent } from '../../../shared/api/events.ts';
import { attributesText, pathName } from '../../../shared/api/path-words.ts';
import { printable } from '../../../shared/telemetry/printable.ts';
import type { ApiClient } from '../api-client.ts';
import { apiFlags, optionalText, targetQuery, withApi } from '../api-flags.ts';
import { CommandError, stopIsSuccess } from '../failure.ts';
import { write } from '../output.ts';

const CHANGE_WIDTH = 9;

const parameters = {
  target: Argument.String('PREFIX|ADDRESS').pipe(
    Argument.withDescription('Only routes within this prefix, or that hold this address'),
    Argument.withDefault(undefined),
  ),
  peer: optionalText('peer', 'PEER', "Only this peer's routes and sessions (an address or a name)"),
  only: Flag.Literals('only', ['routes', 'sessions']).pipe(
    Flag.withDescription('Only this kind of event'),
    Flag.withDefault(undefined),
  ),
  ...apiFlags,
};

function wordsFor(event: WatchEvent): [change: string, text: string] {
  switch (event.type) {
    case 'route': {
      const details =
        event.change === 'announced' && event.attributes ? `: ${attributesText(event.attributes)}` : '';
      return [event.change, `${event.prefix} from ${pathName(event)}${details}`];
    }
    case 'session':
      return [event.change, `session with ${event.peer}${event.reason ? `: ${event.reason}` : ''}`];
    case 'started':
      return [event.type, 'watching until Ctrl-C'];
    case 'omitted':
      return [
        event.type,
        `${event.count.toLocaleString('en-US')} events, which came faster than they were read`,
      ];
    case 'gap':
      return [event.type, `events may be missing: ${event.reason}`];
  }
}

function sentence(line: string): string {
  const event = JSON.parse(line) as WatchEvent;
  const [change, text] = wordsFor(event);
  return `${event.time}  ${change.padEnd(CHANGE_WIDTH)}  ${text}`;
}

async function follow(
  client: ApiClient,
  input: Command.Command.Config.Infer<typeof parameters>,
): Promise<void> {
  const { target, peer, only, json } = input;
  stopIsSuccess();
  const { chunks } = await client.stream('/v1/events', { ...targetQuery(target), peer, only });
  const decoder = new TextDecoder();
  let unfinished = '';
  for await (const chunk of chunks) {
    const lines = (unfinished + decoder.decode(chunk, { stream: true })).split('\n');
    unfinished = lines.pop()!;
    const shown = lines.filter(Boolean).map((line) => `${printable(json ? line : sentence(line))}\n`);
    await write(shown.join(''));
  }
  throw new CommandError('The API ended the stream of events. Run the command again.');
}

export const watch = Command.make('watch', parameters, (input) =>
  withApi(input, (client) => follow(client, input)),
).pipe(
  Command.withDescription('Print route and session events as they happen'),
  Command.withExamples([
    { command: 'mirrorball watch 10.0.0.0/8', description: 'Changes to the routes within a prefix' },
    { command: 'mirrorball watch --only sessions', description: 'Peers that come and go' },
  ]),
);
