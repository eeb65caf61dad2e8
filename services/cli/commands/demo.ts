import * as Command from 'effect/cli/Command';
import * as Flag from 'effect/cli/Flag';
import { attemptAndCleanUp } from '../children.ts';

const once = Flag.Boolean('once').pipe(
  Flag.withDescription('Exit after the summary'),
  Flag.withDefault(false),
);

export const demo = Command.make('demo', { once }, (input) =>
  attemptAndCleanUp(async (signal) => (await import('../loadtest/demo.ts')).runDemo(input.once, signal)),
).pipe(
  Command.withDescription('Start a router on loopback, and reflect a generated table through it'),
  Command.withExamples([{ command: 'mirrorball demo --once', description: 'Run to the summary, then stop' }]),
);
