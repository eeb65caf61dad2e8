import * as Schema from 'effect/Schema';
import type { RouterConfig } from '../model.ts';
import { Identifier } from '../read/addresses.ts';
import { Asn } from '../read/scalars.ts';
import { optional, required, scalar, shortListOf } from '../read/shapes.ts';

export const MAX_MEMBERS = 256;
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
  confederation: optional(
    Schema.Struct({
      id: required(Asn, 'The AS that peers outside the confederation see.'),
      members: optional(shortListOf(MAX_MEMBERS, Asn), 'The other member ASes that the router peers with.'),
    }),
    'Makes the router a member of a confederation (RFC 5065), with asn as its member AS.',
  ),
  name: optional(RouterName, 'Keeps routers apart in one NATS account. Default: the router id, with dashes.'),
});

export function resolveRouter({
  id,
  asn,
  clusterId,
  confederation,
  name,
}: typeof RouterSection.Type): RouterConfig {
  const members = [...new Set([asn, ...(confederation?.members ?? [])])];
  return {
    id,
    asn,
    clusterId: clusterId ?? id,
    confederation: confederation ? { id: confederation.id, members } : null,
    name: name ?? id.replaceAll('.', '-'),
  };
}
