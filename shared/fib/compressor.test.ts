import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { IPV4_UNICAST } from '../net/family.ts';
import { Compressor } from './compressor.ts';
import { compose, dismantle } from './nesting.ts';
import { Ways, type Way } from './way.ts';

const bits = (maxLength: number) => fc.string({ unit: fc.constantFrom('0', '1'), maxLength });
const everyAddress = (length: number) =>
  Array.from({ length: 2 ** length }, (_, n) => n.toString(2).padStart(length, '0'));
const tables = fc
  .array(fc.tuple(bits(6), fc.constantFrom('a', 'b', 'c')), { maxLength: 20 })
  .map((routes) => new Map(routes));

function match<Value>(routes: Map<string, Value>, address: string) {
  for (let length = address.length; length >= 0; length--)
    if (routes.has(address.slice(0, length))) return routes.get(address.slice(0, length));
  return undefined;
}

test('dismantled routes are disjoint, composed ones are no more than before, and both forward alike', async () => {
  await fc.assert(
    fc.property(tables, (routes) => {
      const disjoint = dismantle(routes);
      const nested = compose(disjoint);
      expect(nested.size).toBeLessThanOrEqual(routes.size);
      for (const address of everyAddress(6)) {
        expect(
          [...disjoint.keys()].filter((prefix) => address.startsWith(prefix)).length,
        ).toBeLessThanOrEqual(1);
        expect([match(disjoint, address), match(nested, address)]).toEqual(
          Array(2).fill(match(routes, address)),
        );
      }
    }),
  );
});

test('a route with one exception comes back as it was', () => {
  const routes = new Map(Object.entries({ '': 'a', '010': 'b' }));
  expect(Object.fromEntries(dismantle(routes))).toEqual({ '00': 'a', '010': 'b', '011': 'a', '1': 'a' });
  expect(compose(dismantle(routes))).toEqual(routes);
});

test("through any changes, the compressed routes and the kernel's others forward as the whole FIB does", async () => {
  const ways = new Ways();
  const choices = [
    undefined,
    ways.of('kernel', []),
    ...[1, 2].map((link) => ways.of('bgp', [{ link, gateway: null }])),
  ];
  const base = '00001010000000';
  const changes = fc.array(
    fc.tuple(bits(6), fc.constantFrom(...choices, ...choices.slice(2)), fc.boolean()),
    { maxLength: 40 },
  );
  await fc.assert(
    fc.property(changes, (steps) => {
      const [whole, ours] = [new Map<string, Way | undefined>(), new Map<string, Way>()];
      const compressor = new Compressor(IPV4_UNICAST, {
        set(key, way) {
          const prefix = key.getUint32(1).toString(2).padStart(32, '0').slice(0, key.getUint8(0));
          if (way?.set) ours.set(prefix, way);
          else ours.delete(prefix);
        },
      });
      for (const [rest, way, settle] of steps) {
        const [key, prefix] = [new DataView(new ArrayBuffer(5)), base + rest];
        key.setUint8(0, prefix.length);
        key.setUint32(1, parseInt(prefix.padEnd(32, '0'), 2));
        compressor.set(key, way);
        if (way) whole.set(prefix, way);
        else whole.delete(prefix);
        if (settle) compressor.step(1);
      }
      compressor.step(Infinity);
      const others = [...whole].filter(([, way]) => !way!.set);
      expect(others.filter(([prefix]) => ours.has(prefix))).toEqual([]);
      const kernel = new Map([...ours, ...others]);
      for (const rest of everyAddress(6)) expect(match(kernel, base + rest)).toBe(match(whole, base + rest));
    }),
  );
});
