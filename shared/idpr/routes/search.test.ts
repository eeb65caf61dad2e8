import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { Chance } from '../../../test/fuzz/chance.ts';
import { judge, shortestCandidates } from './candidates.ts';
import { servicesOf } from './codec.ts';
import { generate, RouteDatabase } from './generator.ts';
import { Graph } from './graph.ts';

const HOUR = 3600;
const QUALITIES = ['delay', 'delayVariation', 'bandwidth', 'cost'];
const LIFETIME = { minutes: 1, messages: 100, bytes: 1000 };
const vg = (domain, number = 1) => (domain << 8) | number;

/** In plain terms, which only the exhaustive search reads. Some domains are split, and some gateways are down. */
function worldOf(chance) {
  const ids = Array.from({ length: 4 + chance.below(4) }, (_, n) => n + 1);
  const parts = new Map(ids.map((id) => [id, chance.oneIn(5) ? [1, 2] : [1]]));
  const links = ids
    .flatMap((a) => ids.filter((b) => b > a).flatMap((b) => [1, 2].map((number) => ({ a, b, number }))))
    .filter(({ a, b, number }) => chance.below(10) < (number === 1 && b - a < ids.length - 1 ? 8 : 1))
    .map((link) => ({
      ...link,
      up: !chance.oneIn(12),
      at: { [link.a]: chance.pick(parts.get(link.a)), [link.b]: chance.pick(parts.get(link.b)) },
    }));
  const ports = (id) =>
    links.flatMap(({ a, b, number, up, at }) => {
      const far = a + b - id;
      return a === id || b === id
        ? { gateway: vg(far, number), far, number, up, here: at[id], there: at[far] }
        : [];
    });
  const sometimes = (oneIn, make) => (chance.oneIn(oneIn) ? make() : undefined);
  const mostly = (make) => (chance.oneIn(12) ? undefined : make());
  const policy = (id, n) => ({
    id: n + 1,
    groups: chance.several(2, () =>
      ports(id).flatMap(({ gateway }) =>
        chance.oneIn(8) ? [] : { gateway, flags: chance.pick([1, 2, 3, 3, 3, 3]) },
      ),
    ),
    from: sometimes(8, () => chance.some(ids)),
    notTo: sometimes(8, () => chance.some(ids)),
    userClasses: sometimes(8, () => chance.some([0, 1])),
    hours: sometimes(8, () => 1 + chance.below(23)),
    delay: mostly(() => chance.below(6)),
    delayVariation: mostly(() => chance.below(4)),
    bandwidth: mostly(() => 1 + chance.below(4)),
    chargePerByte: chance.below(3),
    chargePerMessage: 10 * chance.below(2),
    chargePerSecond: 20 * chance.below(2),
  });
  const policies = new Map(
    ids.map((id) => [
      id,
      Array.from({ length: chance.pick([0, 1, 1, 1, 2, 2, 2]) }, (_, n) => policy(id, n)),
    ]),
  );
  return { ids, parts, ports, policies };
}

/** The same, as it is flooded. */
function domainsOf({ ids, parts, ports, policies }) {
  const flooded = ({ from, notTo = [], hours, ...rest }) => ({
    ...rest,
    parties:
      from?.length === 0
        ? []
        : [
            [
              ...(from?.map((domain) => ({ domain, flags: 0x0e, hostSets: [] })) ?? [
                { domain: 0, flags: 0x12, hostSets: [] },
              ]),
              { domain: 0, flags: 0x11, hostSets: [] },
              ...notTo.map((domain) => ({ domain, flags: 0x09, hostSets: [] })),
            ],
          ],
    times: hours && [{ flags: 2, duration: 0, start: 0, period: 1440, active: 60 * hours }],
  });
  const dynamic = (id, component) => {
    const works = ({ up, here }) => up && here === component;
    const groups = [
      ports(id)
        .filter(works)
        .map(({ gateway, there }) => ({ gateway, flags: 3, components: [there] })),
    ];
    const unavailable = ports(id).flatMap((port) => (works(port) ? [] : port.gateway));
    return [component, { content: { unavailable, sets: [{ policies: [1, 2], groups }] } }];
  };
  return new Map(
    ids.map((id) => [
      id,
      {
        configuration: { content: { policies: policies.get(id).map(flooded) } },
        dynamics: new Map(parts.get(id).map((part) => dynamic(id, part))),
      },
    ]),
  );
}

function demandOf(chance, { ids }) {
  const preferences = { require: [], favor: [], avoid: [], exclude: [] };
  for (const id of ids)
    if (chance.oneIn(id === 1 || id === ids.length ? 20 : 3))
      preferences[chance.pick(Object.keys(preferences))].push(id);
  const most = { delay: 12, delayVariation: 8, bandwidth: 4, cost: 8 };
  const limits = Object.fromEntries(
    chance.some(QUALITIES, 4).map((quality) => [quality, chance.below(most[quality])]),
  );
  const optimize = [...new Set(chance.some([1, 2, 3]).map(() => chance.pick(QUALITIES)))];
  return {
    source: 1,
    destination: ids.length,
    userClass: chance.below(2),
    hour: chance.below(24),
    preferences,
    limits,
    optimize,
  };
}

function problemOf(graph, demand) {
  const services = servicesOf({ ...demand, lifetime: LIFETIME });
  const wish = { ...demand, hostSet: 0, proxy: demand.destination, services };
  return { graph, wish, origin: 1, exits: graph.exits(1, 1), seconds: demand.hour * HOUR };
}

function serves(policy, entry, exit, { source, destination, userClass, hour }) {
  const has = (group, gateway, flag) => group.some((one) => one.gateway === gateway && one.flags & flag);
  return (
    policy.groups.some((group) => has(group, entry, 2) && has(group, exit, 1)) &&
    (policy.from?.includes(source) ?? true) &&
    !policy.notTo?.includes(destination) &&
    (policy.userClasses?.includes(userClass) ?? true) &&
    hour < (policy.hours ?? 24)
  );
}

/** Every route that keeps every policy, with its rank. */
function everyRoute({ ports, policies }, demand) {
  const { preferences, limits, optimize, destination } = demand;
  const routes = [];
  const finish = (hops, used) => {
    const domains = [1, ...hops.map(({ domain }) => domain)];
    const sum = (of) => used.reduce((total, policy) => total + of(policy), 0);
    const value = {
      delay: sum((one) => one.delay ?? 65_535),
      delayVariation: sum((one) => one.delayVariation ?? 65_535),
      bandwidth: -Math.min(1e9, ...used.map((one) => one.bandwidth ?? 0)),
      cost:
        sum((one) => 1000 * one.chargePerByte + 100 * one.chargePerMessage + 60 * one.chargePerSecond) / 1000,
    };
    if (
      Object.entries<number>(limits).some(
        ([key, limit]) => value[key] > (key === 'bandwidth' ? -limit : limit),
      )
    )
      return;
    if (
      preferences.exclude.some((id) => domains.includes(id)) ||
      preferences.require.some((id) => !domains.includes(id))
    )
      return;
    const avoided = domains.slice(1, -1).filter((id) => preferences.avoid.includes(id)).length;
    const unfavored = Number(!preferences.favor.some((id) => domains.includes(id)));
    routes.push({ hops, rank: [avoided, unfavored, ...optimize.map((key) => value[key]), hops.length] });
  };
  const walk = (domain, component, entry, hops, used) => {
    if (domain === destination) return finish(hops, used);
    for (const { gateway, far, number, up, here, there } of ports(domain)) {
      if (!up || here !== component || far === 1 || hops.some((hop) => hop.domain === far)) continue;
      const next = { via: number, domain: far, component: there, policy: undefined };
      if (domain === 1) walk(far, there, vg(domain, number), [next], []);
      else
        for (const policy of policies.get(domain).filter((one) => serves(one, entry, gateway, demand)))
          walk(
            far,
            there,
            vg(domain, number),
            [...hops.slice(0, -1), { ...hops.at(-1), policy: policy.id }, next],
            [...used, policy],
          );
    }
  };
  walk(1, 1, 0, [], []);
  const order = (one, other) => one.rank.map((part, n) => part - other.rank[n]).find(Boolean) ?? 0;
  return routes.sort(order);
}

const textOf = (hops) =>
  hops.map((hop) => [hop.via, hop.domain, hop.component, hop.policy ?? hop.policies?.[0]]).join(' ');

function onRandomGraphs(numRuns, check) {
  const run = (seed) => {
    const chance = new Chance(seed);
    const world = worldOf(chance);
    const demand = demandOf(chance, world);
    check(problemOf(new Graph(domainsOf(world)), demand), everyRoute(world, demand), world, demand);
  };
  return fc.assert(fc.property(fc.noBias(fc.nat()), run), { numRuns, endOnFailure: true });
}

test('on random graphs, routes keep every policy and are as good as exhaustive search finds', async () => {
  const seen = { none: 0, long: 0, oneWay: 0, split: 0 };
  await onRandomGraphs(Number(process.env.RUNS ?? 1500), (problem, all, { policies }, demand) => {
    const { routes, exhausted } = generate(problem, 4);
    const componentOf = ({ hops }) => hops.at(-1).component;
    expect(exhausted).toBe(false);
    expect(routes.map(componentOf).sort()).toEqual([...new Set(all.map(componentOf))].sort());
    for (const [n, route] of routes.entries()) {
      const best = all.find((one) => n === 0 || componentOf(one) === componentOf(route));
      expect(all.find(({ hops }) => textOf(hops) === textOf(route.hops))?.rank).toEqual(best.rank);
      const back = { ...demand, source: demand.destination, destination: 1 };
      const returns = (listed) =>
        route.hops.slice(0, -1).every((hop, k) => {
          const [entry, exit] = [
            vg(route.hops[k + 1].domain, route.hops[k + 1].via),
            vg(route.hops[k - 1]?.domain ?? 1, hop.via),
          ];
          return policies
            .get(hop.domain)
            .some((one) => serves(one, entry, exit, back) && (!listed || hop.policies.includes(one.id)));
        });
      expect([route.flags, returns(true)]).toEqual(returns(false) ? [3, true] : [2, false]);
    }
    seen.none += routes.length === 0;
    seen.long += routes[0]?.hops.length > 2;
    seen.oneWay += routes[0]?.flags === 2;
    seen.split += routes.length > 1;
  });
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(10);
});

test('a candidate that exhaustive search finds is never said to be ruled out, and in whole domains no other is permitted', () => {
  return onRandomGraphs(300, (problem, all, { parts }) => {
    const legal = new Set(all.map(({ hops }) => hops.map(({ domain, via }) => vg(domain, via)).join()));
    const whole = [...parts.values()].every(({ length }) => length === 1);
    const [chosen] = generate(problem, 1).routes;
    const candidates = shortestCandidates(problem, 10);
    expect(candidates.map(({ length }) => length)).toEqual(candidates.map(({ length }) => length).sort());
    for (const candidate of candidates.filter((one) => whole || legal.has(one.join())))
      expect(judge(problem, candidate, chosen).permitted).toBe(legal.has(candidate.join()));
  });
});

const PLAIN = {
  source: 1,
  userClass: 0,
  hour: 0,
  limits: {},
  optimize: [],
  preferences: { require: [], favor: [], avoid: [], exclude: [] },
};

/** Without DYNAMIC messages. */
function configured(adjacent, more = () => ({})) {
  const entry = ([id, others]) => {
    const policies = [
      { id: 1, groups: [others.map((far) => ({ gateway: vg(far), flags: 3 }))], ...more(Number(id)) },
    ];
    return [Number(id), { configuration: { content: { policies } }, dynamics: new Map() }];
  };
  return new Map(Object.entries(adjacent).map(entry));
}

test('§6.3 a cached route is dropped when a domain on it changes, when its hours end, and with age', () => {
  const host = { now: () => 0, event: () => {} };
  const times = [{ flags: 2, duration: 0, start: 0, period: 1440, active: 60 }];
  const database = new RouteDatabase(
    configured({ 1: [2, 3], 2: [1, 4], 3: [1, 5], 5: [3, 4] }, (id) => id === 2 && { times }),
    host,
  );
  const at = (hour) => problemOf(database.graph, { ...PLAIN, destination: 4, hour });
  const isCached = (hour = 0, retrieve = true) => database.find(at(hour), 1, retrieve).cached;
  expect(database.dispense(at(0), 1, true)[0].hops).toHaveLength(2);
  database.invalidate(3);
  expect([isCached(), isCached(0, false), isCached(1)]).toEqual([true, false, false]);
  expect(database.find(at(1), 1, true).routes[0].hops).toHaveLength(3);
  database.invalidate(2);
  expect(isCached()).toBe(false);
  database.dispense(at(0), 1, true);
  host.now = () => 600_000;
  expect(isCached()).toBe(false);
});

test('§6.3.1 a full cache says so, and loses its oldest route', () => {
  const events = [];
  const database = new RouteDatabase(configured({ 1: [2] }), {
    now: () => 0,
    event: (name) => events.push(name),
  });
  const nth = (source) => problemOf(database.graph, { ...PLAIN, destination: 2, source });
  for (let n = 0; n <= 4096; n++) database.dispense(nth(n), 1, true);
  expect(events).toEqual(['cache-full']);
  expect([0, 1].map((n) => database.find(nth(n), 1, true).cached)).toEqual([false, true]);
});

test('a search that would take for ever is given up', () => {
  const ids = Array.from({ length: 40 }, (_, n) => n + 1);
  const graph = new Graph(
    configured(Object.fromEntries(ids.map((id) => [id, ids.filter((far) => far !== id)]))),
  );
  const preferences = { ...PLAIN.preferences, require: ids.slice(1, 26) };
  expect(generate(problemOf(graph, { ...PLAIN, destination: 40, preferences }), 1)).toMatchObject({
    routes: [],
    exhausted: true,
  });
});

test('a domain cannot make millions of crossings out of two messages', () => {
  const groups = Array(5000).fill([{ gateway: vg(1), flags: 3, components: [] }]);
  const dynamics = new Map([[1, { content: { unavailable: [], sets: [{ policies: [1], groups }] } }]]);
  const graph = new Graph(
    new Map([[2, { configuration: { content: { policies: [{ id: 1, groups }] } }, dynamics }]]),
  );
  expect(graph.node(2).crossings.get(vg(1))).toHaveLength(2 ** 17);
});
