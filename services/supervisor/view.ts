/** A child as `show actors` lists it. */
import { claimsSlices } from '../../shared/bus/claims.ts';
import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import type { Presence } from '../../shared/bus/roster.ts';
import type { ActorView } from '../../shared/bus/views.ts';
import type { Child } from '../../shared/actor/child.ts';
import type { Sample } from '../../shared/telemetry/metrics.ts';

/** proc(5): the place of `utime` after the command's name, and the unit of it and `stime`, which follows. */
const USER_TIME_FIELD = 11;
const TICKS_PER_SECOND = 100;

function usageOf(pid: number | null): Pick<ActorView, 'memoryBytes' | 'cpuSeconds'> {
  try {
    const kibibytes = /^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0;
    const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)!.split(' ');
    const ticks = Number(fields[USER_TIME_FIELD]) + Number(fields[USER_TIME_FIELD + 1]);
    return { memoryBytes: Number(kibibytes) * 1024, cpuSeconds: ticks / TICKS_PER_SECOND };
  } catch {
    return { memoryBytes: null, cpuSeconds: null };
  }
}

export function childView(child: Child, presence: Presence | undefined): ActorView {
  const { name, role } = child.spec;
  const unheard = claimsSlices(role) ? 'spare' : 'running';
  return {
    name,
    role,
    host: hostname(),
    pid: child.pid,
    state: child.pid === null ? 'backoff' : (presence?.state ?? unheard),
    since: child.since.toISOString(),
    partition: presence?.claim ? { index: presence.claim.index, count: presence.claim.count } : null,
    sessions: null,
    prefixes: null,
    paths: null,
    ...usageOf(child.pid),
    restarts: child.restarts,
    lastExit: child.lastExit,
  };
}

/** What the child cannot report itself. */
export function childSamples(child: Child): Sample[] {
  const labels = { actor: child.spec.name, role: child.spec.role };
  const samples: Sample[] = [['mirrorball_actor_restarts_total', child.restarts, labels]];
  if (child.spec.role !== 'nats') return samples;
  const { memoryBytes, cpuSeconds } = usageOf(child.pid);
  if (memoryBytes !== null) samples.push(['mirrorball_actor_memory_bytes', memoryBytes, labels]);
  if (cpuSeconds !== null) samples.push(['mirrorball_actor_cpu_seconds_total', cpuSeconds, labels]);
  return samples;
}
