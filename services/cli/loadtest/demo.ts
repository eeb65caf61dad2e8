import { existsSync, realpathSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { count, figure } from '../../../loadtest/report/summary.ts';
import { DEFAULTS } from '../../../loadtest/scenario/built-in.ts';
import type { Scenario } from '../../../loadtest/scenario/model.ts';
import { Cluster } from '../../../loadtest/target/cluster.ts';
import { loopbackSite, narrowLoopbackSite, NO_LOOPBACK_ADDRESSES } from '../../../loadtest/target/site.ts';
import type { TrialResult } from '../../../loadtest/trial/result.ts';
import { Trial } from '../../../loadtest/trial/trial.ts';
import { selfCommand } from '../children.ts';
import { CommandError, stopIsSuccess } from '../failure.ts';
import { styled, write } from '../output.ts';
import { ProgressDisplay } from './progress.ts';

const PEERS = 4;
const WATCH_EVERY_MS = 1000;

function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** How to run this program from another terminal, whose PATH lacks the folders that npm and npx add. */
function pasteableCommand(): string {
  const self = selfCommand();
  const folders = (process.env.PATH ?? '')
    .split(delimiter)
    .filter((folder) => !folder.includes('node_modules'));
  const installed = folders.map((folder) => join(folder, 'mirrorball')).find((path) => existsSync(path));
  if (installed && realpathSync(installed) === self.at(-1)) return 'mirrorball';
  return `node ${shellWord(self.at(-1)!)}`;
}

function summaryOf({ prefixes, phases, processes, peakMemoryMiB }: TrialResult, peers: number): string {
  const { seconds, routes, cpuSeconds } = phases[0]!;
  const lines = [
    styled('green', `Reflected ${count(prefixes)} routes among ${peers} peers in ${figure(seconds)} s.`),
    `The peers received ${count(routes)} routes, and each holds exactly the right ones.`,
  ];
  if (cpuSeconds !== null && peakMemoryMiB !== null) {
    lines.push(
      `It took ${processes.length} processes ${figure(cpuSeconds)} s of CPU time and ${count(peakMemoryMiB)} MiB.`,
    );
  }
  return `\n${lines.join('\n')}\n`;
}

async function thingsToTry(cluster: Cluster): Promise<string> {
  const show = (what: string): string => `${pasteableCommand()} show ${what} --api ${cluster.api}`;
  const partition = (await cluster.actors()).find(({ state }) => state === 'serving');
  const steps = [
    ['See it all in a browser:', `http://${cluster.api}/`],
    ['See the peers, and their routes:', show('peers'), `${show('routes')} | head -20`],
    ['See the processes:', show('actors')],
    [
      'Kill a partition, and see it come back while the peers keep every route:',
      `kill -9 ${partition?.pid}`,
      show('actors'),
    ],
  ];
  const text = steps.map(([title, ...commands]) =>
    [title, ...commands.map((line) => `  ${styled('bold', line)}`)].join('\n'),
  );
  return `\nThe router stays up until Ctrl-C. Try these in another terminal.\n\n${text.join('\n\n')}\n`;
}

/** The peers go on checking, so that what is said about killing a partition is shown and not only claimed. */
async function watch(trial: Trial, signal: AbortSignal): Promise<never> {
  for (let before = 0; ; await sleep(WATCH_EVERY_MS, null, { signal })) {
    const wrong = await trial.wrongRoutes();
    if (wrong !== before) await write(`The peers now hold ${count(wrong)} wrong routes.\n`);
    before = wrong;
  }
}

export async function runDemo(once: boolean, signal: AbortSignal): Promise<void> {
  const site = (await loopbackSite(PEERS)) ?? (await narrowLoopbackSite());
  if (!site) throw new CommandError(NO_LOOPBACK_ADDRESSES);
  const peers = site.sources.length;
  const scenario: Scenario = {
    ...DEFAULTS,
    name: 'demo',
    peers,
    paths: 1,
    families: ['ipv4-unicast', 'ipv6-unicast'],
  };
  const mirrorball = selfCommand();
  await write(`Starting a route reflector and ${peers} synthetic peers on loopback.\n`);
  await using cluster = new Cluster(site, {
    mirrorball,
    scenario,
    partitions: undefined,
    edges: 1,
    settings: {},
  });
  await cluster.start(signal);
  using display = new ProgressDisplay();
  const options = {
    scenario,
    mirrorball,
    workers: 1,
    ignoreOtherRoutes: true,
    signal,
    onProgress: display.show,
  };
  await using trial = new Trial(cluster, options);
  const result = await trial.run();
  if (result.failures.length > 0) throw new CommandError(`The demo failed. ${result.failures.join('\n')}`);
  await write(summaryOf(result, peers));
  if (once) return;
  const advice = await thingsToTry(cluster);
  stopIsSuccess();
  await write(advice);
  await watch(trial, signal);
}
