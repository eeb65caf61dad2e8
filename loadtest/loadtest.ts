/** A whole load test: one scenario against each router in turn. */
import { availableParallelism, cpus, totalmem } from 'node:os';
import { messageOf } from '../shared/telemetry/log.ts';
import type { DaemonName } from './routers/daemon.ts';
import { totalPeers } from './scenario/model.ts';
import { Cluster, type ClusterOptions } from './target/cluster.ts';
import { type Remote, remoteTarget } from './target/remote.ts';
import { startRival } from './target/rival.ts';
import { Lab, loopbackSite, NO_LOOPBACK_ADDRESSES, type Site } from './target/site.ts';
import type { Target } from './target/target.ts';
import { missedThresholds, type Results, type TrialResult } from './trial/result.ts';
import { Trial, type TrialOptions } from './trial/trial.ts';

export interface LoadtestOptions extends TrialOptions, Omit<ClusterOptions, 'scenario'> {
  /** With this, no router is started. */
  readonly remote: Remote | undefined;
  /** With any, all routers run in namespaces, ours first. */
  readonly rivals: readonly DaemonName[];
}

async function runAgainst(target: Target, options: TrialOptions): Promise<TrialResult> {
  await using trial = new Trial(target, options);
  return await trial.run();
}

async function runCluster(site: Site, options: LoadtestOptions): Promise<TrialResult> {
  await using cluster = new Cluster(site, options);
  await cluster.start(options.signal);
  return await runAgainst(cluster, options);
}

async function inLab(options: TrialOptions, run: (lab: Lab) => Promise<TrialResult>): Promise<TrialResult> {
  await using lab = new Lab(totalPeers(options.scenario));
  lab.wire();
  return await run(lab);
}

/** A rival that does not start has failed its own run, and the others still count. */
async function runRival(name: DaemonName, options: TrialOptions): Promise<TrialResult> {
  try {
    return await inLab(options, async (lab) => {
      await using rival = await startRival(name, lab, options.scenario.addPath, options.signal);
      return await runAgainst(rival, options);
    });
  } catch (error) {
    options.signal.throwIfAborted();
    const nothing = { workers: 0, prefixes: 0, attributeSets: 0, cpuSeconds: null, peakMemoryMiB: null };
    const failures = [messageOf(error)];
    return { target: name, ...nothing, warnings: [], failures, phases: [], processes: [], timeline: [] };
  }
}

async function runFirst(options: LoadtestOptions): Promise<TrialResult> {
  const peers = totalPeers(options.scenario);
  if (options.remote) return runAgainst(await remoteTarget(options.remote, peers), options);
  if (options.rivals.length > 0) return inLab(options, (lab) => runCluster(lab, options));
  const site = await loopbackSite(peers);
  if (!site) throw new Error(NO_LOOPBACK_ADDRESSES);
  return runCluster(site, options);
}

/** Thresholds hold for the first router only. A wrong route fails the test on any. */
export async function runLoadtest(options: LoadtestOptions): Promise<Results> {
  const { scenario } = options;
  const startedAt = new Date().toISOString();
  const first = await runFirst(options);
  const runs = [
    first.failures.length > 0 ? first : { ...first, failures: missedThresholds(first, scenario.thresholds) },
  ];
  for (const name of options.rivals) runs.push(await runRival(name, options));
  return {
    version: 1,
    passed: runs.every(({ failures }) => failures.length === 0),
    startedAt,
    host: {
      cpu: cpus()[0]?.model ?? 'unknown',
      cores: availableParallelism(),
      memoryMiB: Math.round(totalmem() / 2 ** 20),
    },
    scenario,
    runs,
  };
}
