import * as Schema from 'effect/Schema';
import {
  type IdrpConfig,
  MAX_CONFEDERATIONS,
  MAX_IDRP_NEIGHBORS,
  MAX_PDU_SIZE,
  MIN_PDU_SIZE,
} from '../idrp-model.ts';
import { Choice, Settings } from './bgp.ts';
import { Address, Asn, atMost, Flag, Rdi, Text, Uint32, whole } from './values.ts';

const Neighbor = Schema.Struct({
  name: Text,
  address: Address,
  localAddress: Schema.NullOr(Address),
  passive: Flag,
  group: Schema.Null,
  settings: Schema.Struct({
    ...Settings.fields,
    domain: Rdi,
    preference: Schema.NullOr(whole(0, 2 ** 31 - 1)),
    authentication: Schema.Literals(['checksum', 'hmac', 'password']),
    serverAllowed: Flag,
    maxPduSize: whole(MIN_PDU_SIZE, MAX_PDU_SIZE),
    credit: whole(1, 255),
    closeWait: whole(1, 3600),
    startDelay: whole(0, 3600),
  }),
});

export const Idrp: Schema.Codec<IdrpConfig | null> = Schema.NullOr(
  Schema.Struct({
    domain: Rdi,
    confederations: atMost(
      MAX_CONFEDERATIONS,
      Schema.Struct({ id: Rdi, within: atMost(MAX_CONFEDERATIONS, Rdi) }),
    ),
    domains: Schema.Array(Schema.Struct({ asn: Asn, identifier: Rdi })),
    capacity: whole(0, 255),
    multiExit: Flag,
    defaultMed: Uint32,
    hopPenalty: whole(0, 1_000_000),
    ignore: Schema.Array(Rdi),
    hierarchicalRecording: Flag,
    toBgp: Choice,
    fromBgp: Choice,
    neighbors: atMost(MAX_IDRP_NEIGHBORS, Neighbor),
  }),
);
