import * as Argument from 'effect/cli/Argument';
import * as Command from 'effect/cli/Command';
import * as Flag from 'effect/cli/Flag';
import { type PeerAction, type PeerOutcome, REFRESH_DIRECTIONS } from '../../../shared/api/changes.ts';
import { formatAddress, socketAddress } from '../../../shared/net/address.ts';
import { apiFlags, optionalText, withApi } from '../api-flags.ts';
import { CommandError, EXIT_USAGE } from '../failure.ts';
import { write } from '../output.ts';

const common = {
  address: Argument.String('ADDRESS').pipe(Argument.withDescription("The peer's address")),
  ...apiFlags,
};
const message = optionalText('message', 'TEXT', 'Tell the peer why, in up to 255 bytes');
const direction = Flag.Literals('direction', REFRESH_DIRECTIONS).pipe(
  Flag.withDescription("in asks for the peer's routes, out sends ours (default: both)"),
  Flag.withDefault(undefined),
);

const OUTCOMES: Readonly<Record<PeerAction, (outcome: PeerOutcome) => string>> = {
  reset: ({ address, established }) =>
    established ? `Reset ${address}.` : `${address} had no session, and may connect.`,
  refresh: ({ address }) => `Refreshing ${address}.`,
  disable: ({ address }) => `Disabled ${address}.`,
  enable: ({ address }) => `Enabled ${address}.`,
};

function send(
  action: PeerAction,
  input: Command.Command.Config.Infer<typeof common>,
  body?: object,
): ReturnType<typeof withApi> {
  return withApi(input, async (client) => {
    const address = socketAddress(input.address);
    if (!address)
      throw new CommandError(
        `"${input.address}" is not an address. See "mirrorball show peers".`,
        EXIT_USAGE,
      );
    const outcome = await client.send<PeerOutcome>(
      'POST',
      `/v1/peers/${formatAddress(address)}/${action}`,
      body,
    );
    await write(`${input.json ? JSON.stringify(outcome) : OUTCOMES[action](outcome)}\n`);
  });
}

const examples = {
  reset: { command: 'mirrorball peer reset 192.0.2.7', description: 'Start its session afresh' },
  refresh: {
    command: 'mirrorball peer refresh 192.0.2.7 --direction in',
    description: 'Ask for its routes again',
  },
  disable: {
    command: 'mirrorball peer disable 192.0.2.7 --message "back at 14:00"',
    description: 'Shut it down',
  },
  enable: { command: 'mirrorball peer enable 192.0.2.7', description: 'Let it return' },
};

export const peer = Command.make('peer').pipe(
  Command.withDescription('Reset, refresh, disable or enable a peer'),
  Command.withExamples(Object.values(examples)),
  Command.withSubcommands([
    Command.make('reset', { message, ...common }, (input) =>
      send('reset', input, { message: input.message }),
    ).pipe(
      Command.withDescription('End the session, and let the peer return at once'),
      Command.withExamples([examples.reset]),
    ),
    Command.make('refresh', { direction, ...common }, (input) =>
      send('refresh', input, { direction: input.direction }),
    ).pipe(
      Command.withDescription('Exchange all routes again, without a reset'),
      Command.withExamples([examples.refresh]),
    ),
    Command.make('disable', { message, ...common }, (input) =>
      send('disable', input, { message: input.message }),
    ).pipe(
      Command.withDescription('Shut the peer down on every edge, until it is enabled'),
      Command.withExamples([examples.disable]),
    ),
    Command.make('enable', common, (input) => send('enable', input)).pipe(
      Command.withDescription('Let a peer return that is disabled, or over its prefix limit'),
      Command.withExamples([examples.enable]),
    ),
  ]),
);
