import { describe, expect, test } from 'vitest';
import { attribute, encodeAttributes } from '../support/attributes.ts';
import { nlri, ROUTE_REFRESH, UPDATE, update } from '../support/messages.ts';
import { type Peer, until } from '../support/peer.ts';
import { sharedReflector } from './reflector.fixture.ts';

const lab = sharedReflector();
const { join } = lab;
const [KEPT, DROPPED, IPV6] = ['198.51.100.0/24', '203.0.113.0/24', '2001:db8::/32'];
const keysOf = (peer: Peer) => [...peer.routes.keys()].toSorted();

/** A source of three routes, and a watcher that has heard them and nothing since. */
async function loaded(options, watcherOptions) {
  const [source, watcher] = [await join('client', options), await join('client', watcherOptions)];
  source.announce([KEPT, DROPPED, IPV6]);
  await watcher.settle(source);
  watcher.changes.length = watcher.messages.length = 0;
  return [source, watcher];
}

describe('malformed UPDATE messages', () => {
  test('are logged with peer and reason, but only so often', async () => {
    const [a, b] = await loaded();
    for (let n = 0; n < 50; n++) a.announce(DROPPED, { origin: 9 });
    await b.settle(a);
    const lines = () => lab.router.logs.filter(({ peer, update: sent }) => peer === a.address && sent);
    await until(() => expect(lines()).toHaveLength(10));
    expect(lines()[0]).toMatchObject({ prefixes: DROPPED, reason: 'ORIGIN has the undefined value 9' });
    expect(b.changes).toEqual([{ key: DROPPED, attributes: null }]);
  });

  test('that reset the session install nothing, and leave other sessions alone', async () => {
    const [a, b] = await loaded();
    const attributes = encodeAttributes({ origin: 0, asPath: '', nextHop: '192.0.2.1' });
    a.send(update({ attributes, announced: [nlri('10.0.0.0/8'), '21 0a00000000'] }));
    expect(await a.ends()).toMatchObject({ code: 3, subcode: 10 });
    await until(() => expect(keysOf(b)).toEqual([]));
    expect([b.changes.length, b.closed]).toEqual([3, false]);
  });

  test('get a NOTIFICATION that fits, however long the attribute', async () => {
    const a = await join();
    a.send(update({ attributes: attribute(0x40, 99, '00'.repeat(60_000)) }));
    expect(await a.ends()).toMatchObject({ code: 3, subcode: 2 });
  });
});

describe('route refresh', () => {
  test('repeats one family, between markers only for a peer that knows them (RFC 2918, RFC 7313)', async () => {
    const [, enhanced] = await loaded({}, { enhancedRefresh: true });
    const plain = await join();
    plain.messages.length = 0;
    for (const peer of [enhanced, plain]) peer.refresh(6);
    const heard = (peer) =>
      peer.messages.map(({ type, body }) => (type === ROUTE_REFRESH ? body.toString('hex') : type));
    await until(() =>
      expect([enhanced, plain].map(heard)).toEqual([['00020101', UPDATE, '00020201'], [UPDATE]]),
    );
    expect(enhanced.changes.map(({ key }) => key)).toEqual([IPV6]);
  });

  test('from a peer removes what it did not repeat, and only at the end', async () => {
    const [a, b] = await loaded({ enhancedRefresh: true });
    a.refresh(4, 1);
    a.endOfRib();
    await b.settle(a);
    a.announce(KEPT);
    await b.settle(a);
    expect(b.changes).toEqual([]);
    a.refresh(4, 2);
    await b.settle(a);
    await b.loses(DROPPED);
    expect(b.changes).toEqual([{ key: DROPPED, attributes: null }]);
  });
});

describe('graceful restart (RFC 4724 §4.2)', () => {
  const RESTART = { gracefulRestart: { time: 120 } };

  async function crash(peer) {
    peer.close();
    await until(async () => {
      const { peers } = await lab.router.get('/v1/peers');
      expect(peers.find(({ address }) => address === peer.address)?.state).not.toBe('established');
    });
  }

  /** The short restart time lets the routes go when the test ends. */
  const comeBack = ({ address, id }, options) =>
    join('client', { address, id, gracefulRestart: { time: 1 }, ...options });

  test('routes stay in silence, and End-of-RIB sweeps its own family', async () => {
    const [a, b] = await loaded(RESTART);
    await crash(a);
    const again = await comeBack(a);
    again.announce(KEPT);
    again.endOfRib([4]);
    await b.loses(DROPPED);
    await b.settle(again);
    expect([b.changes, again.changes]).toEqual([[{ key: DROPPED, attributes: null }], []]);
    again.endOfRib([6]);
    await b.loses(IPV6);
  });

  test.for([
    ['without its forwarding state', { gracefulRestart: { time: 1, forwarding: false } }, []],
    ['without the capability', { gracefulRestart: undefined }, []],
    ['without a family', { families: [4] }, [KEPT, DROPPED]],
  ])('a peer that returns %s loses those routes at once', async ([, options, left]) => {
    const [a, b] = await loaded(RESTART);
    await crash(a);
    await b.settle(await comeBack(a, options));
    await until(() => expect(keysOf(b)).toEqual(left));
  });

  test('a second restart deletes the routes that are still stale', async () => {
    const [a, b] = await loaded(RESTART);
    await crash(a);
    const again = await comeBack(a, RESTART);
    again.announce(KEPT);
    await b.settle(again);
    await crash(again);
    await until(() => expect(keysOf(b)).toEqual([KEPT]));
    await comeBack(a);
  });

  test('routes go when the restart time is over', async () => {
    const [a, b] = await loaded({ gracefulRestart: { time: 1 } });
    a.close();
    await until(() => expect(keysOf(b)).toEqual([]));
  });
});
