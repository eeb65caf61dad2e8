import { existsSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { DAEMON_NAMES, startDaemon, whyNoDaemon } from '../loadtest/routers/daemon.ts';
import { reflectorConfig } from '../loadtest/routers/reflector.ts';
import { link, Namespace, whyNoNamespaces } from '../shared/linux/namespace.ts';

const LIST_PEERS = {
  bird: ['show', 'protocols', 'all'],
  frr: ['show', 'bgp', 'summary'],
  gobgp: ['neighbor'],
  openbgpd: ['show', 'summary'],
};

function namespace(label) {
  const made = new Namespace(label);
  onTestFinished(() => made.remove());
  return made;
}

test.for(DAEMON_NAMES)(
  '%s starts in a namespace, answers its CLI and leaves nothing',
  async (name, { skip }) => {
    const reason = whyNoNamespaces() ?? whyNoDaemon(name);
    if (reason) skip(reason);
    const router = namespace('router');
    const peers = namespace('peers');
    link(
      { namespace: router, device: 'wire', addresses: ['10.0.0.1/24', 'fd00::1/64'] },
      { namespace: peers, device: 'wire', addresses: ['10.0.0.2/24', 'fd00::2/64'] },
    );
    const gateway = { ipv4: '10.0.0.2', ipv6: 'fd00::2' };
    const reflector = { address: '10.0.0.1', asn: 65000, clients: ['10.0.0.77'], addPath: true, gateway };
    const daemon = await startDaemon(name, router, reflectorConfig(name, reflector));
    await expect.poll(() => daemon.cli(...LIST_PEERS[name]), { timeout: 30_000 }).toContain('10.0.0.77');
    expect(daemon.version).toMatch(/^\d+\.\d/);
    await daemon.stop();
    await expect.poll(() => router.pids(), { timeout: 30_000 }).toEqual([]);
    await router.remove();
    expect(existsSync(`/run/netns/${router.name}`)).toBe(false);
  },
);

test('a configuration that a daemon refuses is reported in its words', async ({ skip }) => {
  const reason = whyNoNamespaces() ?? whyNoDaemon('bird');
  if (reason) skip(reason);
  const router = namespace('router');
  await expect(startDaemon('bird', router, 'router idd;')).rejects.toThrow(/bird exited.*syntax error/s);
});
