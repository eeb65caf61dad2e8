import * as Command from 'effect/cli/Command';
import type { ReloadReport } from '../../../shared/api/changes.ts';
import type { ApiClient } from '../api-client.ts';
import { apiFlags, withApi } from '../api-flags.ts';
import { warn, write } from '../output.ts';

async function reloadCluster(client: ApiClient, json: boolean): Promise<void> {
  const report = await client.send<ReloadReport>('POST', '/v1/config/reload');
  if (json) return write(`${JSON.stringify(report)}\n`);
  for (const { actor, file, running, needsRestart } of report.files) {
    if (!running)
      warn(`warning: ${file} of ${actor} differs from what is running. To apply it, send that actor SIGHUP.`);
    if (needsRestart.length > 0)
      warn(`warning: only a restart of ${actor} applies ${needsRestart.join(', ')}.`);
  }
  const { changed, revision } = report;
  await write(changed ? `Applied as revision ${revision}.\n` : `Revision ${revision} is already running.\n`);
}

export const reload = Command.make('reload', apiFlags, (input) =>
  withApi(input, (client) => reloadCluster(client, input.json)),
).pipe(
  Command.withDescription('Have a running router read its configuration again'),
  Command.withExamples([{ command: 'mirrorball reload', description: 'Apply the file, or list its faults' }]),
);
