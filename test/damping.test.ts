import { expect, test } from 'vitest';
import { until } from './support/peer.ts';
import { startRouter } from './support/router.ts';

const [FLAPPING, STEADY] = ['198.51.100.0/24', '203.0.113.0/24'];

test('a flapping path is held back, shown as damped, and used again once it is stable', async () => {
  const outside = { asn: 'external', import: 'accept' };
  await using router = await startRouter({
    bgp: {
      groups: {
        clients: { accept: '127.1.0.0/16', reflectorClient: true },
        slow: { ...outside, accept: '127.3.0.0/16', damping: true },
        quick: { ...outside, accept: '127.4.0.0/16', damping: { halfLife: 1, maxSuppressTime: 3 } },
      },
    },
  });
  const client = await router.peer({ address: '127.1.0.1' });
  const flap = (peer) => {
    peer.announce([FLAPPING, STEADY]);
    for (let n = 0; n < 4; n++) {
      peer.withdraw(FLAPPING);
      peer.announce(FLAPPING);
      peer.announce(STEADY, { med: n });
    }
  };

  let slow = await router.peer({ address: '127.3.0.1', asn: 65_100 });
  flap(slow);
  await client.settle(slow);
  expect([...client.routes.keys()]).toEqual([STEADY]);
  const { stdout } = await router.cli('show', 'routes', '--received-from', '127.3.0.1');
  expect(stdout).toMatch(/198.51.100.0\/24 +damped\(2\d\d\ds\),penalty=\d{4} /);
  expect((await router.cli('explain', FLAPPING)).stdout).toContain('damped');

  slow.close();
  await client.loses(STEADY);
  slow = await router.peer({ address: '127.3.0.1', asn: 65_100 });
  slow.announce([FLAPPING, STEADY]);
  await client.settle(slow);
  expect([...client.routes.keys()]).toEqual([STEADY]);

  flap(await router.peer({ address: '127.4.0.1', asn: 65_200 }));
  await until(async () => {
    const { routes } = await router.get(`/v1/peers/127.4.0.1/routes/received?prefix=${FLAPPING}`);
    expect(routes[0].paths[0]).toMatchObject({ accepted: true, damping: { flaps: 4, suppressed: false } });
  });
  await client.hears(FLAPPING, { asPath: '65200' });
});

test('a path through our own AS is a last resort, however short (RFC 4271 §9.3)', async () => {
  const outside = { accept: '127.3.0.0/16', asn: 'external', import: 'accept', allowOwnAs: true };
  await using router = await startRouter({
    bgp: { groups: { outside, inside: { accept: '127.1.0.0/16' } } },
  });
  const watcher = await router.peer({ address: '127.1.0.1' });
  const [a, b] = await Promise.all([1, 2].map((n) => router.peer({ address: `127.3.0.${n}`, asn: n })));
  a.announce(STEADY, { asPath: '1 65000' });
  await watcher.hears(STEADY, { asPath: '1 65000' });
  b.announce(STEADY, { asPath: '2 3 4 5' });
  await watcher.hears(STEADY, { asPath: '2 3 4 5' });
});
