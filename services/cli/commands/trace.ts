import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import * as Argument from 'effect/cli/Argument';
import * as Command from 'effect/cli/Command';
import * as Flag from 'effect/cli/Flag';
import type { WatchAnswer } from '../../../shared/telemetry/views.ts';
import type { ApiClient } from '../api-client.ts';
import { apiFlags, withApi } from '../api-flags.ts';
import { CommandError, EXIT_USAGE } from '../failure.ts';
import { warn, write } from '../output.ts';
import { waterfall } from '../waterfall.ts';

const POLL_MS = 250;

const parameters = {
  prefix: Argument.String('PREFIX').pipe(Argument.withDescription('The exact prefix, such as 192.0.2.0/24')),
  timeout: Flag.Int('timeout').pipe(
    Flag.withMetavar('SECONDS'),
    Flag.withDescription('Fail if no change has converged by then (default: wait for ever)'),
    Flag.withDefault(undefined),
  ),
  ...apiFlags,
};

async function traceNext(
  client: ApiClient,
  { prefix, timeout = Infinity, json }: Command.Command.Config.Infer<typeof parameters>,
): Promise<void> {
  if (timeout < 1) throw new CommandError('--timeout takes a number of seconds, from 1.', EXIT_USAGE);
  const path = `/v1/trace-watches/${randomUUID()}`;
  const deadline = performance.now() + 1000 * timeout;
  let answer = await client.send<WatchAnswer>('PUT', path, { prefix });
  warn(`Waiting for the next change of ${prefix}.`);
  while (!answer.trace) {
    if (performance.now() > deadline)
      throw new CommandError(`No change of ${prefix} converged within ${timeout} s.`);
    await sleep(POLL_MS);
    answer = await client.send<WatchAnswer>('PUT', path, { prefix });
  }
  await write(json ? `${JSON.stringify(answer.trace)}\n` : waterfall(answer.trace));
}

export const trace = Command.make('trace', parameters, (input) =>
  withApi(input, (client) => traceNext(client, input)),
).pipe(
  Command.withDescription("Follow a prefix's next change to the last peer"),
  Command.withExamples([
    { command: 'mirrorball trace 192.0.2.0/24', description: 'See where the time of its next change goes' },
  ]),
);
