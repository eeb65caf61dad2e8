import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Command, Namespace } from '../../shared/linux/namespace.ts';
import { Background } from '../routers/background.ts';
import { Line } from './line.ts';

export const MIRRORBALL = '../../dist/mirrorball.js';

export function node(file: string, ...words: readonly (string | number)[]): Command {
  return [process.execPath, fileURLToPath(new URL(file, import.meta.url)), ...words.map(String)];
}

/** Resolves once `mirrorball show` prints the text for the topic, or without them once it logs. It ends with the namespace. */
export async function startRouter(
  namespace: Namespace,
  settings: object,
  shown?: readonly [topic: string, text: string],
): Promise<Background> {
  const folder = mkdtempSync(join(tmpdir(), 'mirrorball-forwarding-'));
  const file = join(folder, 'router.yaml');
  writeFileSync(file, JSON.stringify({ router: { id: '10.0.1.1', asn: 65_000 }, ...settings }));
  const router = new Background(
    'mirrorball',
    namespace.wrap(node(MIRRORBALL, 'run', '--config', file, '--no-watch')),
  );
  try {
    await router.waitUntil(() =>
      shown ? namespace.run(node(MIRRORBALL, 'show', shown[0])).includes(shown[1]) : router.output !== '',
    );
    return router;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Resolves once its shard is serving. */
export function startForwarder(namespace: Namespace, settings: object): Promise<Background> {
  return startRouter(namespace, { forwarding: { shards: 1 }, ...settings }, ['fib', 'connected']);
}

/** One at a time. It is also removed if the benchmark is interrupted. */
export function openLine(): Line {
  const line = new Line();
  const leave = (): void => void line[Symbol.asyncDispose]().finally(() => process.exit(1));
  for (const signal of ['SIGINT', 'SIGTERM']) process.removeAllListeners(signal).once(signal, leave);
  return line;
}
