/** A router that somebody else runs. */
import { lookup } from 'node:dns/promises';
import { type Endpoint, formatEndpoint, formatPrefix, type Prefix } from '../../shared/net/address.ts';
import { processTree } from '../trial/usage.ts';
import { addressesIn, LOOPBACK_SOURCES, type Target } from './target.ts';

export interface Remote {
  readonly endpoint: Endpoint;
  readonly asn: number;
  readonly sources: Prefix | undefined;
  /** Its processes on this host, if any. Their descendants count too. */
  readonly pids: readonly number[];
}

export async function remoteTarget({ endpoint, asn, sources, pids }: Remote, peers: number): Promise<Target> {
  const range = sources ?? LOOPBACK_SOURCES;
  const version = range.address.length === 4 ? 4 : 6;
  const found = await lookup(endpoint.host, { all: true }).catch(() => {
    throw new Error(`The name ${endpoint.host} has no address. Correct --target.`);
  });
  const host = found.find(({ family }) => family === version)?.address;
  if (!sources && !host?.startsWith('127.')) {
    throw new Error(
      `Each peer needs an address of its own that reaches ${endpoint.host}. Give a range with --source.`,
    );
  }
  if (!host)
    throw new Error(`${formatPrefix(range)} cannot reach ${endpoint.host}. Use one IP version for both.`);
  const roots = pids.map((pid) => ({ pid }));
  const absent = roots.find((root) => processTree([root]).length === 0);
  if (absent) throw new Error(`There is no process ${absent.pid} in /proc. Correct --pid.`);
  return {
    name: formatEndpoint(endpoint),
    asn,
    endpoints: [{ host, port: endpoint.port }],
    sources: addressesIn(range, host, peers),
    roots: () => roots,
    assertRunning: () => {},
    [Symbol.asyncDispose]: () => Promise.resolve(),
  };
}
