import * as Schema from 'effect/Schema';
import { ROLES, type BgpConfig, type RouterConfig } from '../model.ts';
import { MAX_LISTED } from '../sections/peer.ts';
import { MAX_MEMBERS } from '../sections/router.ts';
import {
  Address,
  Asn,
  atMost,
  FamilyName,
  Flag,
  Ipv4Address,
  Ipv6Address,
  Prefixes,
  Text,
  Uint32,
  whole,
} from './values.ts';

const DAY = 86_400;
const Seconds = whole(0, 0xffff);
export const Choice = Schema.Union([Schema.Literals(['accept', 'reject']), atMost(MAX_LISTED, Text)]);
const Confederation = Schema.NullOr(Schema.Struct({ id: Asn, members: atMost(1 + MAX_MEMBERS, Asn) }));

export const Router: Schema.Codec<RouterConfig> = Schema.Struct({
  id: Ipv4Address,
  asn: Asn,
  clusterId: Ipv4Address,
  confederation: Confederation,
  name: Text,
});

export const Settings = Schema.Struct({
  asn: Schema.Union([Asn, Schema.Literal('external')]),
  confederation: Confederation,
  role: Schema.NullOr(Schema.Literals(ROLES)),
  strictRole: Flag,
  routeServerClient: Flag,
  allowOwnAs: whole(0, 255),
  removePrivateAs: Flag,
  enforceFirstAs: Flag,
  removeMed: Flag,
  gracefulShutdown: Flag,
  honorGracefulShutdown: Flag,
  minRouteAdvertisementInterval: whole(0, 3600),
  minAsOriginationInterval: whole(0, 3600),
  description: Schema.NullOr(Text),
  families: Schema.Array(FamilyName).check(Schema.isMinLength(1), Schema.isUnique()),
  reflectorClient: Flag,
  addPath: Schema.Struct({
    send: Schema.Union([Schema.Literals(['none', 'all']), whole(1, 255)]),
    receive: Flag,
  }),
  multihop: Schema.NullOr(whole(1, 255)),
  import: Choice,
  export: Choice,
  nextHop: Schema.Literals(['auto', 'self', 'unchanged', 'third-party']),
  nextHopAddress: Schema.Struct({ ipv4: Schema.NullOr(Ipv4Address), ipv6: Schema.NullOr(Ipv6Address) }),
  damping: Schema.NullOr(
    Schema.Struct({
      halfLife: whole(1, DAY),
      unreachableHalfLife: whole(1, DAY),
      suppress: whole(1, 1_000_000),
      reuse: whole(1, 1_000_000),
      maxSuppressTime: whole(1, 4 * DAY),
      pathChanges: Flag,
    }),
  ),
  extendedMessages: Flag,
  extendedNextHop: Flag,
  timers: Schema.Struct({
    hold: Seconds,
    keepalive: Schema.NullOr(Seconds),
    connectRetry: Seconds,
    idleHold: Seconds,
    maxIdleHold: Seconds,
    delayOpen: Seconds,
    sendHold: Schema.NullOr(whole(0, 4 * 0xffff)),
  }),
  gracefulRestart: Schema.Struct({
    enabled: Flag,
    restartTime: whole(0, 0xfff),
    staleTime: whole(1, DAY),
    notification: Flag,
    longLivedStaleTime: whole(0, 0xff_ffff),
  }),
  password: Schema.NullOr(Schema.Union([Schema.Struct({ file: Text }), Schema.Struct({ env: Text })])),
  ttlSecurity: Flag,
  prefixLimit: Schema.NullOr(
    Schema.Struct({
      max: Schema.Record(FamilyName, Schema.optionalKey(Uint32)),
      count: Schema.Literals(['received', 'accepted']),
      warnAt: whole(1, 100),
      action: Schema.Literals(['close', 'warn']),
      restartAfter: Schema.NullOr(whole(0, 7 * DAY)),
    }),
  ),
});

export const Bgp: Schema.Codec<Omit<BgpConfig, 'listen'>> = Schema.Struct({
  groups: Schema.Array(
    Schema.Struct({ name: Text, accept: Prefixes, maxPeers: whole(1, 1_000_000), settings: Settings }),
  ),
  neighbors: Schema.Array(
    Schema.Struct({
      name: Text,
      address: Address,
      port: whole(1, 0xffff),
      localAddress: Schema.NullOr(Address),
      passive: Flag,
      group: Schema.NullOr(Text),
      settings: Settings,
    }),
  ),
  selectionDeferralTime: whole(0, 3600),
});
