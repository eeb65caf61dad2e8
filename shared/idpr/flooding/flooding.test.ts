import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { PROTOCOL } from '../cmtp/codec.ts';
import { explainRoute } from '../explanation.ts';
import { bytes, FIVE, LINE, Network, settled } from '../network.fixture.ts';
import { domainRows } from '../views.ts';
import { bodyOf, Database } from './database.ts';

const HOUR = 3600;
const databaseOf = (entity) => (entity.flooder ?? entity).exchange.database;
const held = (network, name, domain) => databaseOf(network.at(name)).domains.get(domain);
const policiesOf = (network, name, domain) =>
  held(network, name, domain).configuration.content.policies.map(({ id }) => id);
const digests = (network) =>
  new Set(
    [...network.entities.values()].map((entity) =>
      databaseOf(entity)
        .all()
        .map(({ message }) => message.bytes.join())
        .sort()
        .join(),
    ),
  );

function configuration(network, source, id, { sequence = 0, ...fields } = {}) {
  const body = bodyOf({ component: 1, sequence, routeServers: [], policies: [{ id, groups: [] }] });
  return network.seal(source, PROTOCOL.flooding, 0, body, fields);
}

test('§4.2 every entity learns of every domain, and then only UP/DOWN is sent', () => {
  const network = settled().run(4);
  expect(digests(network).size).toBe(1);
  expect(domainRows(network.at('4.1')).map(({ domain }) => domain)).toEqual([1, 2, 3, 4, 5]);
  expect(domainRows(network.at('4.1'))[2]).toMatchObject({
    transitPolicies: [1],
    virtualGateways: ['1/1', '5/1'],
    unavailable: [],
  });
  expect(
    network
      .clear()
      .run(10)
      .wire.filter(({ message }) => message.protocol + message.type > 0),
  ).toEqual([]);
});

test('§4.2 a message enters an adjacent component once, and is sent on unchanged', () => {
  const network = settled().run(4).clear();
  network.reload(1, { transitPolicies: [{ id: 9 }] });
  const copies = network.run(1).sent(PROTOCOL.flooding, 0);
  expect(
    copies
      .filter(({ from }) => from === '1.1')
      .map(({ to }) => to)
      .sort(),
  ).toEqual(['1.100', '2.1', '3.1']);
  expect(copies.filter(({ from }) => from === '3.2')).toEqual([]);
  expect(new Set(copies.map(({ message }) => message.bytes.join())).size).toBe(1);
  expect(policiesOf(network, '3.2', 1)).toEqual([9]);
});

test('§4.2.2 changes within one second are numbered, and the next second starts from 0', () => {
  const network = settled('1.1-2.1 1.1-3.1').run(1);
  const sequences = [2, 3, 4, 5].map((id) => {
    network.reload(1, { transitPolicies: [{ id }] });
    return held(network.run(0.25), '2.1', 1).configuration.content.sequence;
  });
  expect(sequences).toEqual([0, 1, 2, 0]);
});

test('§4.2.3 a duplicate is acknowledged, an older message gets the newer, and an expired one is refused', () => {
  const network = settled(LINE);
  const give = (...rest) => network.inject('1.1', '2.1', configuration(network, ...rest));
  expect(give('6.1', 5, { timestamp: network.seconds - 530 * HOUR })).toMatchObject([{ body: bytes('02') }]);
  expect(held(network, '2.1', 6)).toBeUndefined();
  expect(give('6.1', 5, { sequence: 1 })).toMatchObject([{ body: bytes('') }]);
  expect(give('6.1', 6, { sequence: 1 })).toMatchObject([{ body: bytes('') }]);
  expect(network.sent(PROTOCOL.flooding, 0)).toEqual([]);
  expect(give('6.1', 7)).toMatchObject([
    { kind: 0, source: { domain: 6 } },
    { kind: 1, body: bytes('02') },
  ]);
  expect(['1.100', '4.1'].map((name) => policiesOf(network, name, 6))).toEqual([[5], [5]]);
  expect(network.inject('1.1', '2.1', network.seal('1.1', PROTOCOL.flooding, 2, bytes('')))).toMatchObject([
    { body: bytes('01 02') },
  ]);
});

test('§4.2.3 a representative outbids a message in its name, once its clock has passed that one', () => {
  const network = settled(LINE);
  network.inject('4.1', '3.1', configuration(network, '2.1', 66, { timestamp: network.seconds + 3 }));
  expect(network.events).toContain('2.1 own-information');
  expect(policiesOf(network.run(3), '1.100', 2)).toEqual([66]);
  expect(policiesOf(network.run(1.5), '1.100', 2)).toEqual([1]);
});

test('§4.2.4 an unknown attribute is logged, and the rest is used', () => {
  const network = settled('1.1-2.1');
  network.inject(
    '2.1',
    '1.1',
    network.seal(
      '6.1',
      PROTOCOL.flooding,
      0,
      bytes('0001 0000 0001 0000 0007 0002 0063 0000 0001 0002 0000'),
    ),
  );
  expect([network.events[0], policiesOf(network, '1.100', 6)]).toEqual(['1.100 unrecognized', [7]]);
});

test('§4.2.5 what a domain that is gone said expires, and the others say theirs again', () => {
  const network = settled('1.1-2.1 1.1-3.1');
  network.entities.delete('3.1');
  network
    .run(6)
    .skip(24 * HOUR)
    .skip(HOUR);
  const kinds = () =>
    [2, 3].map((domain) =>
      databaseOf(network.at('1.100'))
        .of(domain)
        .map(({ message }) => message.type),
    );
  expect(kinds()).toEqual([[0, 1], [0]]);
  network
    .skip(476 * HOUR)
    .skip(30 * HOUR)
    .run(2);
  expect(kinds()).toEqual([[0, 1], []]);
});

test('§4.1 each part of a split domain has a representative, and no route joins the parts', () => {
  const network = settled('1.1-2.1 2.2-4.1');
  const route = () => explainRoute(network.at('1.100'), { from: '1', to: '4' });
  expect(route().route).not.toBeNull();
  network.cuts.add('2.1-2.2');
  network.run(8);
  expect(held(network, '4.1', 2).dynamics.get(2).content.unavailable).toEqual([0x101]);
  expect(route()).toMatchObject({
    route: null,
    candidates: [{ reason: '2 cannot now get from 1/1 to 4/1' }],
  });
  network.cuts.clear();
  expect(network.run(8).send()).toBe('1.1 2.1 2.2 4.1');
  expect([...held(network, '1.100', 2).dynamics.keys()]).toEqual([1, 2]);
});

test('after loss, restarts and changes, all hold the same messages', () => {
  return fc.assert(
    fc.property(fc.nat(), fc.subarray(['1.100', '2.1', '3.1', '3.2']), (seed, restarted) => {
      const network = new Network(FIVE, {}, seed);
      const { random } = network.at('1.1').host;
      network.loses = ({ message }) => message.protocol === PROTOCOL.flooding && random() < 0.5;
      network.run(5, 500).reload(5, { transitPolicies: [{ id: 2 }] });
      for (const name of restarted) network.start(name);
      network.run(8, 500).loses = () => false;
      network.run(4, 500).skip(30).run(2, 500);
      expect([digests(network).size, policiesOf(network, '1.100', 5)]).toEqual([1, [2]]);
    }),
    { numRuns: Number(process.env.RUNS ?? 5), endOnFailure: true },
  );
});

test('the database agrees with a plain map, and tells of each change', () => {
  const put = fc.record({
    domain: fc.nat(2),
    entity: fc.nat(2),
    type: fc.nat(1),
    timestamp: fc.nat(600),
    says: fc.nat(1),
  });
  return fc.assert(
    fc.property(fc.array(fc.oneof(put, put, fc.nat(600)), { size: 'medium' }), (steps) => {
      const [database, model, told, expected] = [new Database(), new Map(), [], []];
      database.onChange = (domain) => told.push(domain);
      for (const step of steps) {
        if (typeof step === 'number') {
          database.expire(step * HOUR);
          for (const [key, { domain, type, timestamp }] of model)
            if (step - timestamp >= (type ? 25 : 530) && model.delete(key)) expected.push(domain);
          continue;
        }
        const { domain, entity, type, timestamp, says } = step;
        const key = `${domain} ${type && entity + 1}`;
        const body = Uint8Array.of(0, entity, 0, 0, says);
        const message = {
          source: { domain, entity },
          type,
          timestamp: timestamp * HOUR,
          body,
          bytes: body,
          step,
        };
        database.put({ message, content: { component: entity, ...(type && { sets: [] }) } });
        if (model.get(key)?.says !== says) expected.push(domain);
        model.set(key, step);
      }
      expect(new Set(database.all().map(({ message }) => message.step))).toEqual(new Set(model.values()));
      expect(told.sort()).toEqual(expected.sort());
    }),
  );
});

test('the database takes 64 components of a domain, and 32 MiB', () => {
  const database = new Database();
  const put = (domain, entity, body) =>
    database.put({
      message: { source: { domain, entity }, type: 1, body, bytes: body },
      content: { component: entity, sets: [] },
    });
  expect(Array.from({ length: 66 }, (_, n) => put(1, n, bytes(''))).indexOf(false)).toBe(64);
  const large = new Uint8Array(1 << 20);
  expect(Array.from({ length: 34 }, (_, n) => put(n + 2, 1, large)).indexOf(false)).toBe(32);
});
