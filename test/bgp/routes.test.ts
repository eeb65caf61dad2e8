import { describe, expect, test } from 'vitest';
import { encodeAttributes, ip } from '../support/attributes.ts';
import { announcement, mpReach, nlri, UPDATE, update } from '../support/messages.ts';
import { type Peer, until } from '../support/peer.ts';
import { sharedReflector } from './reflector.fixture.ts';

const lab = sharedReflector();
const { join } = lab;
const P = '198.51.100.0/24';
const BASIC = { origin: 0, asPath: '', nextHop: '192.0.2.1', localPref: 100 };
const keysOf = (peer: Peer) => [...peer.routes.keys()].toSorted();

describe('reflection', () => {
  test('every prefix length of both families is reflected and withdrawn, and never goes back', async () => {
    const [a, b] = [await join(), await join()];
    const prefixes = [
      ...Array.from({ length: 33 }, (_, n) => `${n ? 128 : 0}.0.0.0/${n}`),
      ...Array.from({ length: 129 }, (_, n) => `${n ? 8000 : ''}::/${n}`),
      '203.0.113.255/32',
      '2001:db8:ffff:ffff:ffff:ffff:ffff:ffff/128',
    ];
    a.announce(prefixes);
    await b.settle(a);
    expect(keysOf(b)).toEqual(prefixes.toSorted());
    expect(b.routes.get('0.0.0.0/0')).toEqual({ ...BASIC, originatorId: a.id, clusterList: ['10.0.0.1'] });
    a.withdraw(prefixes);
    await b.settle(a);
    await a.settle(b);
    expect([keysOf(b), b.changes.length, a.changes]).toEqual([[], 2 * prefixes.length, []]);
  });

  test.for([
    ['10.255.0.0/9', '10.128.0.0/9', '10.129.0.0/9'],
    ['10.1.255.0/17', '10.1.128.0/17', '10.1.129.0/17'],
    ['2001:dbf::/29', '2001:db8::/29', '2001:db9::/29'],
  ])('the trailing bits of %s are irrelevant (RFC 4271 §4.3)', async ([sent, clean, withdrawn]) => {
    const [a, b] = [await join(), await join()];
    a.announce(sent);
    await b.hears(clean);
    a.withdraw(withdrawn);
    await b.loses(clean);
  });

  test('an unchanged route, a worse path and an unknown withdrawal cause no UPDATE', async () => {
    const [a, b, c] = [await join(), await join(), await join()];
    a.announce(P);
    await c.hears(P);
    a.announce(P);
    a.send(update({ withdrawn: nlri(P), attributes: encodeAttributes(BASIC), announced: nlri(P) }));
    a.withdraw('10.0.0.0/8');
    b.announce(P, { localPref: 99 });
    await c.settle(b);
    b.withdraw(P);
    await c.settle(a);
    await c.settle(b);
    expect(c.changes).toHaveLength(1);
  });

  test('when the best path moves, its new source loses the route and the old one gains it', async () => {
    const [a, b] = [await join(), await join()];
    a.announce(P);
    await b.hears(P);
    b.announce(P, { localPref: 200 });
    await Promise.all([b.loses(P), a.hears(P, { originatorId: b.id })]);
    b.withdraw(P);
    await Promise.all([a.loses(P), b.hears(P, { originatorId: a.id })]);
  });

  test("a non-client's route replaces a client's at clients, and withdraws it at non-clients", async () => {
    const [a, b, x, y] = [await join(), await join(), await join('nonClient'), await join('nonClient')];
    a.announce(P);
    await y.hears(P);
    x.announce(P, { localPref: 200 });
    await Promise.all([y.loses(P), x.loses(P), b.hears(P, { originatorId: x.id })]);
  });

  test.for([
    { originatorId: '10.0.0.1' },
    { clusterList: ['1.1.1.1', '10.0.0.1'] },
    { asPath: '1 {2,65000}' },
    { asPath: '65000', other: [{ flags: 0xc0, type: 0, value: '' }] },
    { communities: ['65535:65282'] },
    { nextHop: '0.0.0.0' },
    { nextHop: '224.0.0.5' },
    { origin: 3 },
    { asPath: undefined },
  ])('a route with %j takes away the one before it, and nothing else', async (attributes) => {
    const [a, b] = [await join(), await join()];
    a.announce([P, '10.0.0.0/8']);
    await b.hears(P);
    a.announce(P, attributes);
    await b.settle(a);
    expect(keysOf(b)).toEqual(['10.0.0.0/8']);
  });

  test('IPv4 routes may come in MP_REACH_NLRI, beside others in the NLRI field', async () => {
    const [a, b] = [await join(), await join()];
    const attributes = [encodeAttributes(BASIC), mpReach(4, ip('192.0.2.9'), nlri(P))];
    a.send(update({ attributes, announced: nlri('10.0.0.0/8', '224.1.0.0/16') }));
    await b.settle(a);
    expect(Object.fromEntries([...b.routes].map(([key, { nextHop }]) => [key, nextHop]))).toEqual({
      [P]: '192.0.2.9',
      '10.0.0.0/8': '192.0.2.1',
    });
  });

  test('an IPv6 next hop for IPv4 withdraws the route from peers that cannot take it', async () => {
    const [a, able, unable] = [
      await join('client', { extendedNextHop: true }),
      await join('client', { extendedNextHop: true }),
      await join(),
    ];
    a.announce(P);
    await unable.hears(P);
    a.announce(P, { nextHop: '2001:db8::7' });
    await Promise.all([able.hears(P, { nextHop: '2001:db8::7' }), unable.loses(P)]);
  });
});

describe('selection', () => {
  test.for([
    [{ localPref: 2 ** 31 }, { localPref: 2 ** 31 - 1 }],
    [{ localPref: 2 ** 32 - 1, asPath: '1 2' }, { localPref: 0 }],
    [{ asPath: '{1,2,3}', origin: 2 }, { asPath: '1 2' }],
    [{ asPath: `${'7 '.repeat(254)}7` }, { asPath: `7 |${' 7'.repeat(255)}` }],
    [{ origin: 1, med: 9 }, { origin: 2 }],
    [
      { asPath: '1', med: 2 ** 31 - 1 },
      { asPath: '1', med: 2 ** 31 },
    ],
    [{ asPath: '1' }, { asPath: '1', med: 1 }],
    [
      { asPath: '1', med: 2 ** 32 - 1, originatorId: '1.1.1.1' },
      { asPath: '2', med: 0 },
    ],
    [{ originatorId: '127.0.0.1', clusterList: ['1.1.1.1'] }, { originatorId: '128.0.0.1' }],
    [{ originatorId: '1.1.1.1' }, { originatorId: '1.1.1.1', clusterList: ['1.1.1.1'] }],
  ])('case %#: the better path wins, though its peer would lose a tie', async ([better, worse]) => {
    const [a, b, c] = [await join(), await join(), await join()];
    a.announce(P, worse);
    await c.hears(P);
    b.announce(P, { ...better, nextHop: '192.0.2.2' });
    const { clusterList: _, ...unchanged } = better;
    await c.hears(P, { ...unchanged, nextHop: '192.0.2.2' });
  });

  test('three paths whose MEDs make a cycle give one result in every order of arrival', async () => {
    const [peers, watcher] = [[await join(), await join(), await join()], await join()];
    const paths = [
      { asPath: '1', med: 20 },
      { asPath: '2', med: 50 },
      { asPath: '1', med: 10 },
    ];
    const orders = ['012', '021', '102', '120', '201', '210'];
    for (const step of [0, 1, 2]) {
      for (const [n, order] of orders.entries())
        peers[order[step]].announce(`10.${n}.0.0/16`, paths[order[step]]);
      for (const peer of peers) await watcher.settle(peer);
    }
    const winners = () => [...watcher.routes.values()].map(({ originatorId }) => originatorId);
    expect(winners()).toEqual(orders.map(() => peers[1].id));
    // The path that goes was not the best, but it had ruled out the first.
    peers[2].close();
    await until(() => expect(winners()).toEqual(orders.map(() => peers[0].id)));
  });

  test('an external path beats an internal one, and its LOCAL_PREF is not believed', async () => {
    const [a, x, c] = [await join(), await join('external'), await join()];
    a.announce(P, { asPath: '1' });
    await c.hears(P);
    x.announce(P, { localPref: 1, med: 5 });
    expect(await c.hears(P, { med: 5 })).toEqual({ ...BASIC, asPath: `${x.asn}`, med: 5 });
  });
});

describe('external peers', () => {
  test('are sent our AS and address, also as two-octet speakers', async () => {
    const [a, x] = [await join(), await join('external', { fourOctetAs: false, extendedNextHop: true })];
    a.announce([P, '2001:db8::/32'], { asPath: '70000', med: 5 });
    const wanted = { origin: 0, asPath: '65000 23456', as4Path: '65000 70000' };
    expect(await x.hears(P)).toEqual({ ...wanted, nextHop: '127.0.0.1' });
    expect(await x.hears('2001:db8::/32')).toMatchObject(wanted);
  });

  test('exchange nothing until a policy says so (RFC 8212)', async () => {
    const [a, b, x] = [await join(), await join(), await join('closed')];
    a.announce('10.0.0.0/8');
    x.announce(P);
    await until(async () =>
      expect(
        (await lab.router.get(`/v1/peers/${x.address}/routes/received?prefix=${P}`)).routes,
      ).toHaveLength(1),
    );
    await b.settle(a);
    await x.settle();
    expect([keysOf(b), x.changes]).toEqual([['10.0.0.0/8'], []]);
  });
});

describe('sizes', () => {
  const padded = (size) => ({ other: [{ flags: 0xe0, type: 99, value: '5a'.repeat(size) }] });

  // This comes first, because only ten such warnings are logged in a minute.
  test.for(['10.9.0.0/16', '2001:db8:900::/40'])('the log names %s if it does not fit', async (prefix) => {
    const [a] = [await join('client', { extendedMessages: true }), await join()];
    a.announce(prefix, padded(4096));
    const warning = {
      level: 'warn',
      message: expect.stringContaining('do not fit'),
      prefix,
      peer: a.address,
    };
    await until(() => expect(lab.router.logs).toContainEqual(expect.objectContaining(warning)));
  });

  describe.for([
    ['10.0.0.0/8', '10.1.0.0/16', '192.0.2.1'],
    ['2001:db8::/32', '2001:db8:100::/40', '2001:db8::1'],
  ])('%s', ([prefix, longer, nextHop]) => {
    test.for([4096, 65_535])(
      'is sent in %d bytes exactly, and withdrawn if it needs one more',
      async (limit) => {
        const a = await join('client', { extendedMessages: true });
        const b = await join('client', { extendedMessages: limit > 4096 });
        const reflected = { ...BASIC, nextHop, originatorId: a.id, clusterList: ['10.0.0.1'] };
        const room = limit - announcement([prefix], { ...reflected, ...padded(256) }).length + 256;
        a.announce([prefix, longer], padded(room));
        await b.settle(a);
        expect([...b.routes]).toEqual([[prefix, { ...reflected, ...padded(room) }]]);
        a.announce(prefix, padded(room + 1));
        await b.loses(prefix);
      },
    );
  });

  test('routes that share their attributes share messages', async () => {
    const a = await join();
    a.announce(Array.from({ length: 5000 }, (_, n) => `10.0.${n >> 8}.${n & 0xff}/32`));
    await (await join()).settle(a);
    const b = await join();
    expect(b.routes.size).toBe(5000);
    expect(b.messages.filter(({ type }) => type === UPDATE).length).toBeLessThan(15);
  });
});

describe('ADD-PATH', () => {
  test('paths with the same identifier from two peers stay apart, and none goes back', async () => {
    const [a, b, c] = [
      await join('client', { addPath: 'both' }),
      await join('client', { addPath: 'both' }),
      await join('client', { addPath: 'receive' }),
    ];
    const meds = (peer) =>
      peer
        .paths(P)
        .map(({ med }) => med)
        .toSorted((x, y) => x - y);
    a.announce(`${P}#0`, { med: 1 });
    a.announce(`${P}#4294967295`, { med: 2 });
    b.announce(`${P}#0`, { med: 3 });
    await until(() => expect([a, b, c].map(meds)).toEqual([[3], [1, 2], [1, 2, 3]]));
    a.withdraw([`${P}#0`, `${P}#7`]);
    a.announce(`${P}#4294967295`, { med: 4 });
    await until(() => expect([a, b, c].map(meds)).toEqual([[3], [4], [3, 4]]));
  });

  test('a peer may replace each of 4,096 paths to a prefix, and is closed for one more', async () => {
    const [a, b] = [await join('client', { addPath: 'send' }), await join('client')];
    a.announce(
      Array.from({ length: 4096 }, (_, n) => `${P}#${n}`),
      { med: 2 },
    );
    a.announce(`${P}#4095`, { med: 1 });
    await b.hears(P, { med: 1 });
    a.announce(`${P}#4096`);
    expect(await a.ends()).toMatchObject({ code: 6, subcode: 8 });
    await b.loses(P);
    expect(b.closed).toBe(false);
  });

  test('the best two are sent, and the third moves up', async () => {
    const [a, b] = [await join('client', { addPath: 'send' }), await join('bestTwo', { addPath: 'receive' })];
    const meds = () => new Set(b.paths(P).map(({ med }) => med));
    for (const med of [3, 2, 1]) a.announce(`${P}#${med}`, { med });
    await until(() => expect(meds()).toEqual(new Set([1, 2])));
    a.withdraw(`${P}#1`);
    await until(() => expect(meds()).toEqual(new Set([2, 3])));
  });
});
