import * as Schema from 'effect/Schema';
import type { RouterConfig } from '../model.ts';
import { Identifier } from '../read/addresses.ts';
import { Asn } from '../read/scalars.ts';
import { optional, required, scalar } from '../read/shapes.ts';

const SUBJECT_TOKEN = /^[\w-]{1,64}$/;

const RouterName = scalar({
  expected: 'a name of up to 64 letters, digits, "-" and "_"',
  json: { type: 'string', pattern: SUBJECT_TOKEN.source },
  parse: (text) => (SUBJECT_TOKEN.test(text) ? text : undefined),
});

export const RouterSection = Schema.Struct({
  id: required(Identifier, 'The BGP identifier, such as 192.0.2.1.'),
  asn: required(Asn, "The router's AS number, such as 65000."),
  clusterId: optional(Identifier, 'The cluster id for reflection. Default: the router id.'),
  name: optional(RouterName, 'Keeps routers apart in one NATS account. Default: the router id, with dashes.'),
});

export function resolveRouter({ id, asn, clusterId, name }: typeof RouterSection.Type): RouterConfig {
  return { id, asn, clusterId: clusterId ?? id, name: name ?? id.replaceAll('.', '-') };
}
