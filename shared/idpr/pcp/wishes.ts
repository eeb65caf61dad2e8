/** What a path agent asks a route server for. */
import type { SourcePolicy } from '../../config/idpr-model.ts';
import type { Location } from '../data/classifier.ts';
import { servicesOf } from '../routes/codec.ts';
import type { RouteWish } from '../rsqp/codec.ts';

export function plainWish(
  source: Omit<Location, 'proxy'>,
  destination: Omit<Location, 'hostSet'>,
): RouteWish {
  return {
    source: source.domain,
    hostSet: source.hostSet,
    userClass: 0,
    destination: destination.domain,
    proxy: destination.proxy,
    services: [],
    preferences: { require: [], favor: [], avoid: [], exclude: [] },
  };
}

export function wishOf(policy: SourcePolicy, source: Location, destination: Location): RouteWish {
  const { require, favor, avoid, exclude, userClass } = policy;
  const preferences = { require, favor, avoid, exclude };
  return { ...plainWish(source, destination), userClass, services: servicesOf(policy), preferences };
}
