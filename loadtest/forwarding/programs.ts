import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Command, Namespace } from '../../shared/linux/namespace.ts';
import { Background } from '../routers/background.ts';
import { Line } from './line.ts';

const MIRRORBALL = '../../dist/mirrorball.js';

export function node(file: string, ...words: readonly (string | number)[]): Command {
  return [process.execPath, fileURLToPath(new URL(file, import.meta.url)), ...words.map(String)];
}

/** Resolves once its shard is serving. It ends with the namespace. */
export async function startForwarder(namespace: Namespace, settings: object): Promise<Background> {
  const folder = mkdtempSync(join(tmpdir(), 'mirrorball-forwarding-'));
  const file = join(folder, 'router.yaml');
  writeFileSync(
    file,
    JSON.stringify({ router: { id: '10.0.1.1', asn: 65_000 }, forwarding: { shards: 1 }, ...settings }),
  );
  const router = new Background(
    'mirrorball',
    namespace.wrap(node(MIRRORBALL, 'run', '--config', file, '--no-watch')),
  );
  try {
    await router.waitUntil(() => namespace.run(node(MIRRORBALL, 'show', 'fib')).includes('connected'));
    return router;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** One at a time. It is also removed if the benchmark is interrupted. */
export function openLine(): Line {
  const line = new Line();
  const leave = (): void => void line[Symbol.asyncDispose]().finally(() => process.exit(1));
  for (const signal of ['SIGINT', 'SIGTERM']) process.removeAllListeners(signal).once(signal, leave);
  return line;
}
