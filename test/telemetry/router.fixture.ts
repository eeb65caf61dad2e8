import { expect } from 'vitest';
import { METRICS } from '../../shared/telemetry/metrics.ts';
import type { Trace } from '../../shared/telemetry/views.ts';
import { until } from '../support/peer.ts';
import type { Router } from '../support/router.ts';

export const bgp = { groups: { clients: { accept: '127.1.0.0/16', reflectorClient: true } } };

/** The others need forwarding, and so root. */
export const REFLECTOR_METRICS = Object.keys(METRICS)
  .filter((name) => !/^mirrorball_(fib|kernel|packets|idrp|dsr|idpr|sdrp|erp)_/.test(name))
  .sort();

export function clients(router: Router, count: number, first = 1) {
  return Promise.all(
    Array.from({ length: count }, (_, n) => router.peer({ address: `127.1.0.${first + n}` })),
  );
}

export function prefixes(count: number, first = 20): string[] {
  return Array.from({ length: count }, (_, n) => `${first + (n >> 16)}.${(n >> 8) & 255}.${n & 255}.0/24`);
}

/** Waits for a trace whose root has these attributes. */
export function traceOf(router: Router, name: string, attributes: object): Promise<Trace> {
  const matcher = expect.objectContaining(attributes);
  return until(async () => {
    const { traces } = await router.get(`/v1/traces?name=${encodeURIComponent(name)}`);
    expect(traces.map(({ spans }: Trace) => spans[0]!.attributes)).toContainEqual(matcher);
    return traces.find(({ spans }: Trace) => matcher.asymmetricMatch(spans[0]!.attributes));
  });
}

export function expectConnected(spans: readonly { spanId: string; parentId: string | null }[]): void {
  const ids = new Set(spans.map(({ spanId }) => spanId));
  expect(ids.size).toBe(spans.length);
  expect(spans.filter(({ parentId }) => !parentId)).toHaveLength(1);
  expect(spans.filter(({ parentId }) => parentId && !ids.has(parentId))).toEqual([]);
}

/** Stops every partition for as long as `work` takes. */
export async function whileFrozen<T>(router: Router, work: () => Promise<T>): Promise<T> {
  const pids = (await router.actors()).filter(({ role }) => role === 'rib').map(({ pid }) => pid!);
  for (const pid of pids) process.kill(pid, 'SIGSTOP');
  try {
    return await work();
  } finally {
    for (const pid of pids) process.kill(pid, 'SIGCONT');
  }
}

export async function scrape(router: Router): Promise<string> {
  return (await router.fetch('/metrics')).text();
}

/** Adds up the series of a name whose labels include all those given. */
export function total(text: string, name: string, ...labels: string[]): number {
  const lines = text.split('\n').filter((line) => line.startsWith(`${name}{`));
  expect(lines, name).not.toEqual([]);
  return lines
    .filter((line) => labels.every((label) => line.includes(label)))
    .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}
