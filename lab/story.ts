/** Does the steps of a story, and judges what happens. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Daemon } from '../loadtest/routers/daemon.ts';
import { messageOf } from '../shared/telemetry/log.ts';
import type { Capture } from './capture.ts';
import type { Move, Step, Trial } from './model.ts';
import type { Network } from './network.ts';
import { execute, sendTraffic } from './traffic.ts';

const RETRY_MS = 300;

export interface Stage {
  readonly network: Network;
  readonly capture: Capture;
  readonly signal: AbortSignal;
}

export interface Verdict {
  /** What happened. */
  readonly account: string;
  /** What should have happened instead. None if the step held. */
  readonly faults: readonly string[];
}

function missingText(output: string, text: string): string[] {
  return output.includes(text) ? [] : [`it should print "${text}"`];
}

async function judgeTraffic({ network, capture, signal }: Stage, trial: Trial): Promise<Verdict> {
  const { succeeded, output, crossings } = await sendTraffic(network, capture, trial, signal);
  const path = [trial.from, ...crossings.map(({ to }) => to)].join(' > ');
  const wanted = trial.path?.join(' > ') ?? path;
  const carrier = crossings[0]?.protocol;
  const complaint = trial.do === 'tcp' ? output : /^(?:From|ping:) .*/m.exec(output)?.[0];
  const result = succeeded ? 'answered' : `no answer${complaint ? ` (${complaint})` : ''}`;
  const what = `${trial.do} ${trial.from} to ${trial.to}${trial.version === 6 ? ' over IPv6' : ''}`;
  return {
    account: `${what}: ${path}${carrier === undefined ? '' : `, IP protocol ${carrier}`}, ${result}`,
    faults: [
      ...(succeeded === trial.arrives ? [] : [`it should ${trial.arrives ? '' : 'not '}be answered`]),
      ...(path === wanted ? [] : [`the path should be ${wanted}`]),
      ...((trial.carrier ?? carrier) === carrier ? [] : [`the IP protocol should be ${trial.carrier}`]),
      ...missingText(output, trial.prints),
    ],
  };
}

function judgeBird(bird: Daemon, name: string, command: string, prints: string): Verdict {
  try {
    const output = bird
      .cli(...command.trim().split(/\s+/))
      .trimEnd()
      .replaceAll('\t', '  ');
    return { account: `${name}$ birdc ${command}\n${output}`, faults: missingText(output, prints) };
  } catch (error) {
    return { account: messageOf(error), faults: ['the command should succeed'] };
  }
}

async function judgeCommand(
  { network, signal }: Stage,
  name: string,
  command: string,
  prints: string,
): Promise<Verdict> {
  const bird = network.birds.get(name);
  if (bird) return judgeBird(bird, name, command, prints);
  const words = network.site(name).router.wrap([...network.mirrorball, ...command.trim().split(/\s+/)]);
  const { succeeded, output } = await execute(words, signal);
  return {
    account: `${name}$ mirrorball ${command}\n${output}`,
    faults: succeeded ? missingText(output, prints) : ['the command should succeed'],
  };
}

/** Routing takes a while to settle, so a step holds if any try within its time does. */
async function eventually(stage: Stage, seconds: number, judge: () => Promise<Verdict>): Promise<Verdict> {
  const deadline = performance.now() + 1000 * seconds;
  for (;;) {
    const verdict = await judge();
    stage.signal.throwIfAborted();
    stage.network.assertRunning();
    if (verdict.faults.length === 0 || performance.now() >= deadline) return verdict;
    await sleep(RETRY_MS, undefined, { signal: stage.signal });
  }
}

function accountOf({ router, near, hears }: Move): string {
  const range = near.length > 0 ? `into range of ${near.join(', ')}` : 'out of range';
  return `move ${router} ${range}${hears.length > 0 ? `, where it only hears ${hears.join(', ')}` : ''}`;
}

export async function perform(stage: Stage, step: Step): Promise<Verdict> {
  switch (step.do) {
    case 'ping':
    case 'tcp':
      return eventually(stage, step.within, () => judgeTraffic(stage, step));
    case 'ask':
      return eventually(stage, step.within, () =>
        judgeCommand(stage, step.router, step.command, step.prints),
      );
    case 'configure':
      stage.network.configure(step.router, step.config);
      return eventually(stage, step.within, () => judgeCommand(stage, step.router, 'reload', ''));
    case 'move':
      stage.network.medium!.move(step);
      return { account: accountOf(step), faults: [] };
    case 'kill':
      await stage.network.kill(step.router);
      return { account: `kill every process of ${step.router}`, faults: [] };
    case 'cut':
    case 'restore':
      stage.network.setLink(step.ends, step.do === 'cut' ? 'down' : 'up');
      return { account: `${step.do} the link between ${step.ends.join(' and ')}`, faults: [] };
  }
}
