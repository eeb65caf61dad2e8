import { expect, test } from 'vitest';
import { actorsByName } from './names.ts';

const actor = (name, host) => ({ id: name, name, role: name.split(/[.@]/)[0], host });

test.each([
  ['edge@b', 'one', 'rib.0', 'rib.0@b'],
  ['edge@b', 'one', 'rib.0@a', 'rib.0@a'],
  ['edge@c', 'two', 'rib.0', 'rib.0@a'],
  ['edge.x', 'one', 'api', 'api.one.7'],
  ['edge.x', 'two', 'api', 'api.two.9'],
  ['edge.x', 'one', 'forwarding', undefined],
])('to %s on host %s, %s means %s', (self, host, name, meant) => {
  const actors = [
    actor('rib.0@b', 'one'),
    actor('rib.0@a', 'one'),
    actor('api.one.7', 'one'),
    actor('api.two.9', 'two'),
  ];
  expect(actorsByName(actors, actor(self, host)).get(name)).toBe(meant);
});
