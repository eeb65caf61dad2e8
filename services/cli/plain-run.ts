/** `run` stays up for months, so where its flags are plainly right it does without the command line's code. */
import { parseArgs } from 'node:util';
import { ACTOR_ROLES } from '../../shared/actor/launch.ts';
import { execute } from './execute.ts';
import { type RunInput, type Services, start } from './start.ts';

const OPTIONS = {
  config: { type: 'string', short: 'c' },
  role: { type: 'string' },
  name: { type: 'string' },
  'telemetry-listen': { type: 'string' },
  'no-watch': { type: 'boolean' },
} as const;

function plainInput(args: string[]): RunInput | undefined {
  try {
    const { values, tokens } = parseArgs({ args, options: OPTIONS, tokens: true });
    const { config, name } = values;
    const role = ACTOR_ROLES.find((known) => known === values.role);
    const eachOnce = tokens.length === Object.keys(values).length;
    // `-c=FILE` would be read as a file whose name starts with the sign.
    if (!config || config.startsWith('=') || role !== values.role || !eachOnce) return undefined;
    return { config, role, name, telemetryListen: values['telemetry-listen'], watch: !values['no-watch'] };
  } catch {
    return undefined;
  }
}

/** Returns false, with nothing done, for all that the command line must answer: help, mistakes and other spellings. */
export function runPlainly(services: Services): boolean {
  const input = plainInput(process.argv.slice(3));
  if (input) execute(start(services, input));
  return input !== undefined;
}
