import { expect, test } from 'vitest';
import { configOf, EPOCH } from './network.fixture.ts';
import { denialOf } from './routes/transit.ts';

const link = (n) => ({ address: `10.0.${n}.1`, adjacentAddress: `10.0.${n}.2` });
const BASE = {
  gateway: 1,
  gateways: { 1: '10.1.0.1' },
  routeServers: { 100: '10.1.0.100' },
  key: { env: 'KEY' },
  virtualGateways: { west: { domain: 2, links: link(2) }, east: { domain: 'AS3', links: link(3) } },
  domains: { 1: { prefixes: '10.1.1.0/24' } },
};
const PASSAGE = {
  source: 2,
  sourceHosts: 0,
  destination: 3,
  destinationHosts: 0,
  userClass: 0,
  seconds: EPOCH,
};
const transit = (policy) => ({ transitPolicies: { id: 1, ...policy } });
const source = (policy) => ({ sourcePolicies: { name: 'all', ...policy } });
const policyOf = (policy) => configOf({ ...BASE, ...transit(policy) }).transitPolicies[0];

test('services are written in their usual units', () => {
  expect(
    policyOf({
      delay: '20 ms',
      bandwidth: '2.5Gbit/s',
      chargePerByte: 0.007,
      access: { entry: 'west', between: 'east' },
    }),
  ).toEqual({
    id: 1,
    delay: 20,
    bandwidth: 2.5e9,
    chargePerByte: 7,
    groups: [
      [
        { gateway: 0x201, flags: 2 },
        { gateway: 0x301, flags: 3 },
      ],
    ],
  });
});

test.each([
  [{ during: '22:00-06:00' }, (day, hour) => hour >= 22 || hour < 6],
  [{ during: 'Sat-Mon' }, (day) => day >= 6 || day <= 1],
  [
    { during: ['mon-fri 09:00-17:00', 'sun'] },
    (day, hour) => day === 0 || (day < 6 && hour >= 9 && hour < 17),
  ],
  [{ during: 'sun 23:00-01:00' }, (day, hour) => (day === 0 && hour === 23) || (day === 1 && hour === 0)],
  [{ notDuring: ['wed', '12:00-13:00'] }, (day, hour) => day !== 3 && hour !== 12],
  [{ during: 'mon-tue', notDuring: '00:00-08:00' }, (day, hour) => (day === 1 || day === 2) && hour >= 8],
])('%j agrees with the calendar at both ends of every hour of a week', (times, applies) => {
  const policy = policyOf(times);
  const moments = Array.from({ length: 168 }, (_, n) => [EPOCH + 3600 * n, EPOCH + 3600 * n + 3599]).flat();
  const dates = moments.map((seconds) => new Date(1000 * seconds));
  expect(moments.map((seconds) => !denialOf(policy, { ...PASSAGE, seconds }))).toEqual(
    dates.map((date) => applies(date.getUTCDay(), date.getUTCHours())),
  );
});

test.each([
  [{ from: [2, 5], to: 3 }, {}, true],
  [{ from: 3, to: 2 }, {}, false],
  [
    [
      { from: 2, to: 5 },
      { from: 5, to: 3 },
    ],
    {},
    false,
  ],
  [{ from: '2/7' }, {}, false],
  [{ from: '2/7' }, { sourceHosts: 7 }, true],
  [{ from: 2, notFrom: '2/7' }, { sourceHosts: 7 }, false],
  [{ notTo: 3 }, {}, false],
  [{ notTo: 2 }, {}, true],
])('the traffic %j, from 2 to 3 with %j, is served: %s', (traffic, more, served) => {
  expect(denialOf(policyOf({ traffic }), { ...PASSAGE, ...more })).toBe(
    served ? undefined : 'source-destination',
  );
});

test.each(
  [
    [{ gateway: 2 }, 'there is no such entity'],
    [{ gateway: undefined }, 'add "gateway", "routeServer" or both'],
    [{ key: undefined }, 'messages need a key'],
    [{ key: 'hunter2' }, 'none'],
    [{ domain: 70_000 }, 'a domain from 1 to 65535'],
    [{ domain: 2 }, 'this is the domain itself'],
    [{ routeServers: { 1: '10.1.0.2' } }, 'share one range of numbers'],
    [{ routeServers: { 100: '10.1.0.1' } }, 'needs an address of its own'],
    [{ gateways: { 1: '10.1.0.1', 2: '10.1.0.2' } }, 'give each link a "gateway"'],
    [
      { domains: { 1: { prefixes: '10.1.1.0/24' }, 2: { prefixes: '10.1.1.0/24' } } },
      '10.1.1.0/24 is there twice',
    ],
    [{ upDown: { upHits: 5 } }, 'upHits may be at most upWindow'],
    [transit({ access: { between: ['west', 'est'] } }), 'there is no virtual gateway "est"'],
    [transit({ access: { entry: 'west' } }), 'another to leave by'],
    [transit({ during: [] }), 'would admit nothing'],
    [transit({ during: '09:00-09:00' }), 'ends as it begins'],
    [transit({ during: 'weekends' }), 'mon-fri 09:00-17:00'],
    [transit({ chargePerByte: 66 }), '65.535'],
    [transit({ traffic: { from: Array.from({ length: 4096 }, (_, n) => n + 1) } }), 'The limit is 4096'],
    [source({ avoid: 2, exclude: 2 }), 'domain 2 is named twice'],
    [source({ optimize: 'cost' }), 'Add lifetime.messages and lifetime.bytes'],
    [source({ require: [2, 3, 4, 5, 6, 7, 8, 9, 10] }), 'the limit is 8 domains'],
    [{ ...source({ authenticate: true }), key: 'none' }, '"authenticate" needs a key'],
    [{ ...source(), routeServers: {} }, 'paths need routes'],
    [{ ...source(), domains: {} }, 'no host is in this domain'],
  ].map(([change, fault]) => [fault, change]),
)('a file is refused with: %s', (fault, change) => {
  expect(() => configOf({ ...BASE, ...change })).toThrow(fault);
});
