/** Another router, started as a reflector in a lab. */
import { type DaemonName, startDaemon } from '../routers/daemon.ts';
import { reflectorConfig } from '../routers/reflector.ts';
import type { Lab } from './site.ts';
import { DEFAULT_ASN, type Target } from './target.ts';
import { BGP_PORT } from '../../shared/net/numbers.ts';

export async function startRival(
  name: DaemonName,
  lab: Lab,
  addPath: boolean,
  signal: AbortSignal,
): Promise<Target> {
  const { hosts, sources, gateway, routerNamespace, peersNamespace } = lab;
  const config = reflectorConfig(name, {
    address: hosts[0]!,
    asn: DEFAULT_ASN,
    clients: sources,
    addPath,
    gateway,
  });
  const daemon = await startDaemon(name, routerNamespace, config, signal);
  const target: Target = {
    name: `${name} ${daemon.version}`,
    asn: DEFAULT_ASN,
    endpoints: [{ host: hosts[0]!, port: BGP_PORT }],
    sources,
    peersNamespace,
    roots: () => [{ pid: daemon.process.pid! }],
    assertRunning: () => daemon.process.assertRunning(),
    [Symbol.asyncDispose]: () => daemon.stop(),
  };
  try {
    const listening = (): boolean => routerNamespace.run(['ss', '-Hltn', `sport = :${BGP_PORT}`]) !== '';
    await daemon.process.waitUntil(listening, signal);
    return target;
  } catch (error) {
    await daemon.stop();
    throw error;
  }
}
