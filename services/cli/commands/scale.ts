import { setTimeout as sleep } from 'node:timers/promises';
import * as Argument from 'effect/cli/Argument';
import * as Command from 'effect/cli/Command';
import * as Flag from 'effect/cli/Flag';
import type { RibStatus } from '../../../shared/api/answers.ts';
import { MAX_PARTITIONS } from '../../../shared/config/model.ts';
import type { ApiClient } from '../api-client.ts';
import { apiFlags, withApi } from '../api-flags.ts';
import { CommandError, EXIT_USAGE } from '../failure.ts';
import { write } from '../output.ts';

const POLL_MS = 200;
const PATIENCE_MS = 120_000;

const parameters = {
  partitions: Argument.Int('N').pipe(
    Argument.withDescription(`The number of partitions, from 1 to ${MAX_PARTITIONS}`),
  ),
  detach: Flag.Boolean('detach').pipe(
    Flag.withDescription('Return at once, before the new partitions are serving'),
    Flag.withDefault(false),
  ),
  ...apiFlags,
};

async function untilServing(client: ApiClient, accepted: RibStatus): Promise<RibStatus> {
  const deadline = Date.now() + PATIENCE_MS;
  let status = accepted;
  while (status.serving < accepted.partitions) {
    if (Date.now() > deadline) {
      throw new CommandError(
        `After ${PATIENCE_MS / 1000} s, ${status.serving} of ${status.partitions} partitions are serving. ` +
          'The change goes on: see "mirrorball show actors".',
      );
    }
    await sleep(POLL_MS);
    status = await client.get<RibStatus>('/v1/rib');
    if (status.partitions !== accepted.partitions) {
      throw new CommandError(
        `Meanwhile, something else set the number of partitions to ${status.partitions}.`,
      );
    }
  }
  return status;
}

async function scaleTo(
  client: ApiClient,
  { partitions, detach, json }: Command.Command.Config.Infer<typeof parameters>,
): Promise<void> {
  if (partitions < 1 || partitions > MAX_PARTITIONS) {
    throw new CommandError(`The number of partitions is from 1 to ${MAX_PARTITIONS}.`, EXIT_USAGE);
  }
  const accepted = await client.send<RibStatus>('PUT', '/v1/rib', { partitions });
  const status = detach ? accepted : await untilServing(client, accepted);
  await write(
    `${json ? JSON.stringify(status) : `Partitions serving: ${status.serving} of ${status.partitions}.`}\n`,
  );
}

const examples = [
  { command: 'mirrorball scale rib 4', description: 'Spread the prefixes over four processes' },
];

const scaleRib = Command.make('rib', parameters, (input) =>
  withApi(input, (client) => scaleTo(client, input)),
).pipe(
  Command.withDescription('Change the number of partitions, unseen by peers'),
  Command.withExamples(examples),
);

export const scale = Command.make('scale').pipe(
  Command.withDescription('Resize a running router'),
  Command.withExamples(examples),
  Command.withSubcommands([scaleRib]),
);
