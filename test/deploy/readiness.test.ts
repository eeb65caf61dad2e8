import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Background } from '../../loadtest/routers/background.ts';
import { startNatsServer } from '../../shared/nats-server/server.fixture.ts';
import { formatEndpoint } from '../../shared/net/address.ts';
import { freeEndpoints } from '../../shared/net/free-endpoints.ts';
import { until } from '../support/peer.ts';
import { ROOT } from './tools.fixture.ts';

test('an edge halts a rolling upgrade until it has found the bus, and then stays ready without it', async () => {
  const nats = await startNatsServer();
  await nats.stop();
  const folder = mkdtempSync(join(tmpdir(), 'mirrorball-readiness-'));
  const file = join(folder, 'router.yaml');
  const bus = { servers: nats.url, token: nats.config.token };
  writeFileSync(
    file,
    JSON.stringify({ router: { id: '192.0.2.1', asn: 1 }, bgp: { listen: [] }, nats: bus }),
  );
  const probes = formatEndpoint((await freeEndpoints(['127.0.0.1']))![0]!);
  const flags = [`--config=${file}`, '--role=edge', `--telemetry-listen=${probes}`];
  const edge = new Background('edge', [process.execPath, join(ROOT, 'dist/mirrorball.js'), 'run', ...flags]);
  onTestFinished(async () => {
    await Promise.all([edge.stop(0), nats.stop()]);
    rmSync(folder, { recursive: true });
  });
  const status = async (path: string) => (await fetch(`http://${probes}${path}`)).status;

  await edge.waitUntil(async () => (await status('/healthz')) === 200);
  expect(await status('/readyz')).toBe(503);
  await nats.restart();
  await until(async () => expect(await status('/readyz')).toBe(200));
  await nats.stop();
  await until(() => expect(edge.output).toContain('lost the bus'));
  expect(await status('/readyz')).toBe(200);
});
