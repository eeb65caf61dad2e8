import { expect, test } from 'vitest';
import { KIND, PROTOCOL } from '../cmtp/codec.ts';
import { explainRoute } from '../explanation.ts';
import { decode, encode } from '../layout.ts';
import { bytes, FIVE, idOf, LINE, settled } from '../network.fixture.ts';
import { plainWish } from '../pcp/wishes.ts';
import { remote } from '../plan.ts';
import { INFORMATION_REQUEST, ROUTE_REQUEST, ROUTE_RESPONSE, RSQP } from './codec.ts';

function ask(network, type, body) {
  const answers = network.inject('1.1', '1.100', network.seal('1.1', PROTOCOL.rsqp, type, body));
  return {
    inform: answers.find(({ kind }) => kind === KIND.ack).body,
    sent: answers.filter(({ kind }) => kind === KIND.datagram),
  };
}

function askRoutes(network, destination, more = {}) {
  const wish = plainWish({ domain: 1, hostSet: 0 }, { domain: destination, proxy: destination });
  return ask(
    network,
    RSQP.routeRequest,
    encode(ROUTE_REQUEST, { ...wish, server: idOf('1.100'), count: 4, flags: 0, refresh: 0, ...more }),
  );
}

const routesIn = ({ message, body = message.body }) =>
  decode(ROUTE_RESPONSE, body).map(({ hops }) =>
    hops.map(({ domain, component }) => `${domain}.${component}`).join(' '),
  );

test.each([
  [
    [
      [2, 2],
      [3, 1],
    ],
    '',
    '2/0 3/1',
  ],
  [
    [
      [2, 3],
      [6, 3],
    ],
    '03 0001 0006',
    '2/0 2/1',
  ],
  [[[6, 3]], '03 0000', ''],
  [[[0, 2]], '', '1/0 2/0 3/0 4/0'],
])('§5.3 a request for %j is acknowledged with "%s", and brings "%s"', (asked, inform, brought) => {
  const wishes = asked.map(([domain, flags]) => ({ domain, flags }));
  const answer = ask(
    settled(LINE),
    RSQP.informationRequest,
    encode(INFORMATION_REQUEST, { server: idOf('1.100'), wishes }),
  );
  expect(answer.inform).toEqual(bytes(inform));
  expect(
    answer.sent
      .map(({ source, type }) => `${source.domain}/${type}`)
      .sort()
      .join(' '),
  ).toBe(brought);
});

test('§5.4 a request for routes gets them, or a refusal that names the destination', () => {
  const network = settled(LINE);
  expect(askRoutes(network, 4).sent.map(routesIn)).toEqual([['2.1 3.1 4.1']]);
  expect(network.events).toContain('1.1 unacceptable');
  expect(askRoutes(network, 6)).toEqual({ inform: bytes('04 0006'), sent: [] });
  expect(askRoutes(network, 4, { server: idOf('1.101') })).toEqual({ inform: bytes('04 0004'), sent: [] });
});

test('§6 a split destination gets a route to each part', () => {
  const network = settled('1.1-4.1 1.1-2.1 2.1-4.2');
  network.cuts.add('4.1-4.2');
  expect(askRoutes(network.run(8), 4).sent.map(routesIn)).toEqual([['4.1', '2.1 4.2']]);
});

test('§5.1 a gateway turns to the next server, and gives up when none answers', () => {
  const network = settled(LINE, { 1: { routeServers: { 100: {}, 101: {} } } });
  network.loses = ({ message }) => message?.protocol === PROTOCOL.rsqp;
  network.send();
  expect(
    network
      .run(7)
      .sent(PROTOCOL.rsqp, RSQP.routeRequest)
      .map(({ to }) => to.slice(-1))
      .join(''),
  ).toBe('000111');
  expect(network.events).toContain('1.1 query-abandoned');
  network.run(1).loses = ({ message, to }) =>
    message?.protocol === PROTOCOL.rsqp && to === network.sent(PROTOCOL.rsqp, RSQP.routeRequest)[0].to;
  network.send();
  expect(network.run(4).hosts.map(({ at }) => at)).toEqual(['4.1']);
});

test('§4.2.3 a server that returns to service is told everything by another', () => {
  const network = settled(LINE, { 1: { routeServers: { 100: {}, 101: {} } } });
  network.cuts.add('1.1-1.101');
  network.start('1.101');
  expect(network.run(6).at('1.101').exchange.database.domains.size).toBe(4);
});

test('§5.2 a public server answers two requests a second from other domains, and another none', () => {
  const network = settled(LINE, { 3: { routeServers: { 100: { public: true }, 101: {} } } });
  const { transport } = network.at('1.100');
  const wish = plainWish({ domain: 1, hostSet: 0 }, { domain: 4, proxy: 4 });
  const informs = [];
  for (const server of ['3.100', '3.100', '3.100', '3.101'].map(idOf)) {
    const body = encode(ROUTE_REQUEST, { ...wish, server, count: 1, flags: 0, refresh: 0 });
    transport.send(remote(server), transport.datagram(PROTOCOL.rsqp, RSQP.routeRequest, body), (inform) =>
      informs.push(inform),
    );
  }
  network.run(0.25);
  expect(informs).toEqual(['', '', '04 0004', '04 0004'].map(bytes));
});

test.each([
  [true, [2]],
  [false, [1]],
])(
  '§5.2 a refresh asks the server of that domain over a path, if it is public (%s)',
  (isPublic, policies) => {
    const network = settled(LINE, { 3: { routeServers: { 100: { public: isPublic } } } });
    network.loses = ({ message, to }) => message?.protocol === PROTOCOL.flooding && to === '1.100';
    network.reload(3, { transitPolicies: [{ id: 2 }] });
    askRoutes(network.run(1), 4, { flags: 3, refresh: 3 });
    const [response] = network.run(1).sent(PROTOCOL.rsqp, RSQP.routeResponse);
    expect(decode(ROUTE_RESPONSE, response.message.body)[0].hops[1].policies).toEqual(policies);
    expect(network.holders).toEqual(isPublic ? ['1.1', '1.100', '2.1', '3.1', '3.100'] : []);
  },
);

test.each([
  [
    { 2: { traffic: { notFrom: 1 } } },
    {},
    'ruled-out: transit policy 1 of 2 does not serve this source and destination',
  ],
  [{ 2: { userClasses: 3 } }, {}, 'ruled-out: transit policy 1 of 2 does not serve this user class'],
  [{ 2: { during: 'sat-sun' } }, {}, 'ruled-out: transit policy 1 of 2 does not apply at this time'],
  [
    { 2: { access: { entry: 'to4', exit: 'to1' } } },
    {},
    'ruled-out: transit policy 1 of 2 does not join these virtual gateways',
  ],
  [{}, { exclude: 2 }, 'ruled-out: the source policy excludes 2'],
  [{}, { require: 5 }, 'ruled-out: the source policy requires 5'],
  [
    { 3: { delay: 1 }, 5: { delay: 1 } },
    { limits: { delay: 2 } },
    "ruled-out: it breaks the source policy's limit on delay in 2",
  ],
  [{}, { avoid: 2 }, 'permitted: the source policy avoids 2'],
  [{}, { favor: 5 }, 'permitted: the source policy favours 5'],
  [
    { 3: { bandwidth: '1G' }, 5: { bandwidth: '1M' } },
    { optimize: 'bandwidth' },
    'permitted: its bandwidth is worse',
  ],
])('with %j and %j, traffic takes the long way, and the short one is %s', (transit, source, verdict) => {
  const settings = Object.entries(transit).map(([domain, policy]) => [
    domain,
    { transitPolicies: { id: 1, ...policy } },
  ]);
  const network = settled(FIVE, {
    ...Object.fromEntries(settings),
    1: { sourcePolicies: { name: 'all', ...source } },
  });
  const { candidates } = explainRoute(network.at('1.100'), { from: '10.1.1.2', to: 'AS4' });
  expect(candidates.map(({ status, reason }) => `${status}: ${reason}`)).toEqual([verdict, 'chosen: null']);
  expect(network.send()).toBe('1.1 3.1 5.1 4.1');
});

test('an explanation owns up to a cached route that is no longer the best, and names a fault in the question', () => {
  const network = settled(FIVE, { 2: { transitPolicies: [] } });
  const explain = (more) => explainRoute(network.at('1.100'), { from: '1', to: '4', ...more });
  network.send();
  network.reload(2, { transitPolicies: { id: 1 } });
  network.run(1);
  expect(explain()).toMatchObject({
    route: { cached: true },
    candidates: [{ reason: expect.stringContaining('cached route') }, { status: 'chosen' }],
  });
  expect([{ to: '10.9.9.9' }, { to: '70000' }, { to: '1' }, { policy: 'x' }].map(explain)).toEqual([
    expect.stringContaining('No domain holds 10.9.9.9'),
    expect.stringContaining('from 1 to 65535'),
    expect.stringContaining('need no route'),
    expect.stringContaining('The configuration has: all'),
  ]);
});
