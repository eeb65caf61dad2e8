import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseConfig } from '../../config/load.ts';
import { viewOf } from '../../net/bytes.ts';
import { IPV4_UNICAST } from '../../net/family.ts';
import { NONE } from '../../rib/key-table.ts';
import { RouteTable } from '../../rib/route-table.ts';
import { ownSet } from '../origination/own-set.ts';
import { AS_SEQUENCE, AS_SET, encodeAsPath } from '../update/as-path.ts';
import { withAttribute } from '../update/attribute-set.ts';
import { AS_PATH, WELL_KNOWN } from '../update/attribute.ts';
import { Damper } from './damper.ts';

const SETTINGS = { halfLife: 10, unreachableHalfLife: 30, suppress: 2100, reuse: 750, maxSuppressTime: 25 };

function rig(settings) {
  const table = new RouteTable(IPV4_UNICAST);
  const source = table.sources.hold('192.0.2.1');
  const clock = { now: 0 };
  const reuse = (row) => table.rewrite(row, table.received(row), table.received(row));
  const damper = new Damper(table, { now: () => clock.now, reuse });
  damper.configure(source, settings);
  const key = (n) => viewOf(Uint8Array.of(8, n + 1));
  const rowOf = (n) => {
    const prefix = table.prefixes.find(key(n), 0);
    return prefix === NONE ? NONE : table.find(prefix, source.id, 0);
  };
  const announce = (n, { asn, tail, med }) => {
    const path = encodeAsPath(
      [
        { type: AS_SEQUENCE, asns: [asn] },
        { type: AS_SET, asns: [tail] },
      ],
      4,
    );
    const bytes = withAttribute(ownSet({ med }, 1), WELL_KNOWN, AS_PATH, path);
    const set = table.pool.intern(viewOf(bytes), 0, bytes.length);
    damper.put(table.prefixes.intern(key(n), 0), source, 0, set, set);
    table.pool.release(set);
  };
  const second = () => {
    clock.now += 1000;
    while (damper.step(clock.now));
  };
  return { table, source, damper, rowOf, announce, second };
}

/** RFC 2439 §4.8, with the figure decayed every second. */
class Model {
  figure = 0;
  suppressed = false;
  asn = null;

  flap() {
    this.figure = Math.min(this.figure + 1000, 750 * 2 ** 2.5);
  }

  announce(asn, pathChanges) {
    if (this.asn !== null && this.asn !== asn && pathChanges) this.flap();
    this.asn = asn;
    this.suppressed = this.figure >= (this.suppressed ? 750 : 2100);
  }

  withdraw() {
    if (this.asn !== null) this.flap();
    this.asn = null;
  }

  second() {
    this.figure *= 0.5 ** (1 / (this.asn === null ? 30 : 10));
    if (this.figure < 750) this.suppressed = false;
    if (this.figure < 375) this.figure = 0;
  }
}

const small = fc.integer({ min: 1, max: 2 });
const event = fc.record({
  n: fc.nat(2),
  path: fc.option(fc.record({ asn: small, tail: small, med: small }), { freq: 3 }),
  wait: fc.constantFrom(0, 0, 0, 1, 7, 23),
});

test('paths are suppressed, reused and forgotten as in the model', () =>
  fc.assert(
    fc.property(fc.array(event, { maxLength: 60, size: 'max' }), fc.boolean(), (events, pathChanges) => {
      const { table, damper, rowOf, announce, second } = rig({ ...SETTINGS, pathChanges });
      const models = [new Model(), new Model(), new Model()];
      const compare = () => {
        const usable = models.map((_, n) => rowOf(n) !== NONE && table.attributes(rowOf(n)) !== NONE);
        expect(usable).toEqual(models.map(({ asn, suppressed }) => asn !== null && !suppressed));
        expect(damper.size).toBe(models.filter(({ figure }) => figure > 0).length);
      };
      for (const { n, path, wait } of [...events, { n: 0, path: null, wait: 120 }]) {
        if (path) announce(n, path);
        else if (rowOf(n) !== NONE) damper.withdraw(rowOf(n));
        if (path) models[n].announce(path.asn, pathChanges);
        else models[n].withdraw();
        compare();
        for (let left = wait; left > 0; left--) {
          second();
          for (const model of models) model.second();
        }
        compare();
      }
      expect([damper.deadline, table.prefixes.size]).toEqual([Infinity, table.paths]);
    }),
  ));

test('other settings clear the histories', () => {
  const { table, source, damper, rowOf, announce } = rig({ ...SETTINGS, pathChanges: true });
  for (const asn of [1, 2, 1, 2]) for (const n of [0, 1]) announce(n, { asn, tail: 9, med: 0 });
  expect(damper.view(rowOf(0))).toEqual({ penalty: 3000, flaps: 3, suppressed: true, reuseInSeconds: 20 });
  damper.withdraw(rowOf(1));
  damper.configure(source, null);
  expect([damper.size, damper.isSuppressed(rowOf(0)), table.prefixes.size]).toEqual([0, false, 1]);
});

test.each([
  ['{ damping: true }', 'causes loops'],
  ['{ asn: 1, damping: { reuse: 2000 } }', 'must be below suppress'],
  ['{ asn: 1, damping: { maxSuppressTime: 15m } }', 'never passes suppress'],
])('%s is refused', (group, words) => {
  const text = `{ router: { id: 192.0.2.1, asn: 65000 }, bgp: { groups: { g: ${group} } } }`;
  expect(() => parseConfig(text, 'router.yaml')).toThrow(words);
});
