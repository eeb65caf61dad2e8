/** Where one feature could undo another. */
import { writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { until } from '../support/peer.ts';
import { startRouter } from '../support/router.ts';

const [SHUTDOWN, LLGR_STALE] = ['65535:0', '65535:6'];
const prefixes = (octet, count) => Array.from({ length: count }, (_, n) => `${octet}.${n}.0.0/16`);

function configuration(limited = {}) {
  const group = (n, settings) => ({ accept: `127.0.${n}.0/24`, reflectorClient: true, ...settings });
  const outside = { asn: 'external', reflectorClient: false };
  return {
    bgp: {
      groups: {
        plain: group(1),
        scrubbedIn: group(2, { ...outside, import: 'scrub' }),
        scrubbedOut: group(3, { export: 'scrub', gracefulRestart: { longLivedStaleTime: 60 } }),
        served: group(4, { ...outside, routeServerClient: true, export: 'accept' }),
        two: group(5, { prefixLimit: 2, addPath: true }),
        limited: group(6, limited),
      },
    },
    originate: { networks: { prefix: '192.0.2.0/24' } },
    policies: {
      scrub: [{ set: { localPref: 200, communities: { remove: '*' } }, action: 'accept' }],
      few: [{ match: { prefix: '60.0.0.0/15+' }, action: 'accept' }],
    },
  };
}

let router, plain;

beforeAll(async () => {
  router = await startRouter(configuration());
  plain = await router.peer({ address: '127.0.1.1' });
}, 120_000);
afterAll(() => router?.stop());

test('an import policy that removes communities does not hide a graceful shutdown', async () => {
  const peer = await router.peer({ address: '127.0.2.1', asn: 1 });
  peer.announce('20.1.0.0/16', { communities: [SHUTDOWN] });
  peer.announce('20.2.0.0/16', { communities: ['1:1'] });
  expect((await plain.hears('20.1.0.0/16')).localPref).toBe(0);
  expect((await plain.hears('20.2.0.0/16')).localPref).toBe(200);
});

test('an export policy cannot remove LLGR_STALE (RFC 9494 §4.3)', async () => {
  const peer = await router.peer({
    address: '127.0.3.1',
    gracefulRestart: { time: 1 },
    longLivedStaleTime: 60,
  });
  plain.announce('30.1.0.0/16', { communities: ['1:1', LLGR_STALE] });
  plain.announce('30.2.0.0/16', { communities: ['1:1'] });
  expect((await peer.hears('30.1.0.0/16')).communities).toEqual([LLGR_STALE]);
  expect((await peer.hears('30.2.0.0/16')).communities).toBeUndefined();
});

test('a route server names its AS in the routes that began there, and in no others', async () => {
  const peer = await router.peer({ address: '127.0.4.1', asn: 2 });
  plain.announce('40.1.0.0/16');
  plain.announce('40.2.0.0/16', { asPath: '7' });
  const heard = await Promise.all(
    ['192.0.2.0/24', ...prefixes(40, 3).slice(1)].map((key) => peer.hears(key)),
  );
  expect(heard.map(({ asPath }) => asPath)).toEqual(['65000', '65000', '7']);
});

test('paths kept over a restart do not count against the limit, but new ones do', async () => {
  const options = { address: '127.0.5.1', addPath: 'send', gracefulRestart: { time: 120 } } as const;
  const before = await router.peer(options);
  before.announce(['50.0.0.0/16#1', '50.1.0.0/16#1']);
  await plain.hears('50.1.0.0/16');
  before.close();
  const peer = await until(() => router.peer(options));
  peer.announce(['50.0.0.0/16#2', '50.2.0.0/16#2']);
  await plain.hears('50.2.0.0/16');
  expect(peer.closed).toBe(false);
  peer.announce('50.3.0.0/16#2');
  expect(await peer.ends()).toMatchObject({ code: 6, subcode: 1 });
});

test('a limit on accepted routes is judged by the policy that comes with it, as diff foretells', async () => {
  const peer = await router.peer({ address: '127.0.6.1' });
  peer.announce(prefixes(60, 6));
  await plain.settle(peer);
  const prefixLimit = { max: 2, count: 'accepted' };
  const candidate = `${router.file}.next`;
  const apply = async (limited) => {
    const header = { router: { id: '10.0.0.1', asn: 65_000 } };
    writeFileSync(candidate, JSON.stringify({ ...header, ...configuration(limited) }));
    const { sessions } = JSON.parse((await router.cli('diff', candidate, '--json')).stdout);
    router.configure(configuration(limited));
    expect((await router.cli('reload')).code).toBe(0);
    return sessions;
  };

  expect(await apply({ prefixLimit, import: 'few' })).toEqual([]);
  await plain.loses('60.5.0.0/16');
  expect([peer.closed, plain.routes.has('60.1.0.0/16')]).toEqual([false, true]);

  expect(await apply({ prefixLimit })).toMatchObject([
    { address: peer.address, action: 'close', reason: 'more than 2 ipv4-unicast routes' },
  ]);
  expect(await peer.ends()).toMatchObject({ code: 6, subcode: 1 });
});
