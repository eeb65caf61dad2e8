/** Capabilities (RFC 5492). A new one is a field of `Capabilities` and an entry of `DESCRIPTORS`. */
import { viewOf } from '../net/bytes.ts';
import { NotificationError, OPEN_MESSAGE_ERROR, UNSPECIFIC } from './notification.ts';
import { CONFLICTING_ROLES } from './roles.ts';

/** A family as a capability names it, which may be one that we do not know. */
export interface AfiSafi {
  readonly afi: number;
  readonly safi: number;
}

export interface RestartFamily extends AfiSafi {
  readonly forwardingPreserved: boolean;
}

export interface Capabilities {
  multiprotocol?: readonly AfiSafi[];
  routeRefresh?: true;
  extendedNextHop?: readonly (AfiSafi & { readonly nextHopAfi: number })[];
  extendedMessage?: true;
  role?: number;
  gracefulRestart?: {
    readonly restarting: boolean;
    readonly notification: boolean;
    readonly restartTime: number;
    readonly families: readonly RestartFamily[];
  };
  fourOctetAs?: number;
  addPath?: readonly (AfiSafi & { readonly send: boolean; readonly receive: boolean })[];
  enhancedRouteRefresh?: true;
  longLivedGracefulRestart?: readonly (RestartFamily & { readonly staleTime: number })[];
  hostname?: string;
}

type Key = keyof Capabilities;
type Values = Required<Capabilities>;

interface Descriptor<Value> {
  readonly code: number;
  /** As `show peers` prints it. */
  readonly name: string;
  fits(length: number): boolean;
  /** `earlier` comes from earlier instances in the same OPEN. Undefined ignores this instance. */
  decode(value: Uint8Array, earlier: Value | undefined): Value | undefined;
  /** The value of each instance to send. */
  encode(value: Value): number[][];
}

const RESTARTING_BIT = 0x8000;
const NOTIFICATION_BIT = 0x4000;
const MAX_RESTART_TIME = 0x0fff;
const FORWARDING_BIT = 0x80;
const MAX_STALE_TIME = 0xff_ffff;
const ADD_PATH_RECEIVE = 1;
const ADD_PATH_SEND = 2;

export const uint16 = (value: number): number[] => [(value >>> 8) & 0xff, value & 0xff];
export const uint32 = (value: number): number[] => [...uint16(value >>> 16), ...uint16(value)];

function tuples(value: Uint8Array, size: number): DataView[] {
  return Array.from({ length: value.length / size }, (_, n) =>
    viewOf(value.subarray(n * size, (n + 1) * size)),
  );
}

function decodeAfiSafi(tuple: DataView): AfiSafi {
  return { afi: tuple.getUint16(0), safi: tuple.getUint8(2) };
}

function decodeRestartFamily(tuple: DataView): RestartFamily {
  return { ...decodeAfiSafi(tuple), forwardingPreserved: (tuple.getUint8(3) & FORWARDING_BIT) !== 0 };
}

function encodeRestartFamily({ afi, safi, forwardingPreserved }: RestartFamily): number[] {
  return [...uint16(afi), safi, forwardingPreserved ? FORWARDING_BIT : 0];
}

function flag(code: number, name: string): Descriptor<true> {
  return { code, name, fits: (length) => length === 0, decode: () => true, encode: () => [[]] };
}

const DESCRIPTORS: { readonly [K in Key]: Descriptor<Values[K]> } = {
  // RFC 4760 §8
  multiprotocol: {
    code: 1,
    name: 'multiprotocol',
    fits: (length) => length === 4,
    decode: (value, earlier = []) => [...earlier, { afi: viewOf(value).getUint16(0), safi: value[3]! }],
    encode: (families) => families.map(({ afi, safi }) => [...uint16(afi), 0, safi]),
  },
  // RFC 2918 §2
  routeRefresh: flag(2, 'route-refresh'),
  // RFC 8950 §4
  extendedNextHop: {
    code: 5,
    name: 'extended-next-hop',
    fits: (length) => length % 6 === 0,
    decode: (value, earlier = []) => [
      ...earlier,
      ...tuples(value, 6).map((tuple) => ({
        afi: tuple.getUint16(0),
        safi: tuple.getUint16(2),
        nextHopAfi: tuple.getUint16(4),
      })),
    ],
    encode: (families) => [
      families.flatMap(({ afi, safi, nextHopAfi }) => [afi, safi, nextHopAfi].flatMap(uint16)),
    ],
  },
  // RFC 8654 §3
  extendedMessage: flag(6, 'extended-message'),
  // RFC 9234 §4.1
  role: {
    code: 9,
    name: 'role',
    fits: (length) => length === 1,
    decode: ([role], earlier = role) => (role === earlier ? role : CONFLICTING_ROLES),
    encode: (role) => [[role]],
  },
  // RFC 4724 §3, where only the last instance counts, and RFC 8538 §2
  gracefulRestart: {
    code: 64,
    name: 'graceful-restart',
    fits: (length) => length % 4 === 2,
    decode(value) {
      const head = viewOf(value).getUint16(0);
      return {
        restarting: (head & RESTARTING_BIT) !== 0,
        notification: (head & NOTIFICATION_BIT) !== 0,
        restartTime: head & MAX_RESTART_TIME,
        families: tuples(value.subarray(2), 4).map(decodeRestartFamily),
      };
    },
    encode({ restarting, notification, restartTime, families }) {
      const flags = (restarting ? RESTARTING_BIT : 0) | (notification ? NOTIFICATION_BIT : 0);
      return [
        [
          ...uint16(flags | Math.min(restartTime, MAX_RESTART_TIME)),
          ...families.flatMap(encodeRestartFamily),
        ],
      ];
    },
  },
  // RFC 6793 §3
  fourOctetAs: {
    code: 65,
    name: 'four-octet-as',
    fits: (length) => length === 4,
    decode: (value) => viewOf(value).getUint32(0),
    encode: (asn) => [uint32(asn)],
  },
  // RFC 7911 §4. Some speakers send one instance for each family.
  addPath: {
    code: 69,
    name: 'add-path',
    fits: (length) => length % 4 === 0,
    decode(value, earlier = []) {
      const entries = tuples(value, 4).map((tuple) => ({
        family: decodeAfiSafi(tuple),
        mode: tuple.getUint8(3),
      }));
      if (entries.some(({ mode }) => mode === 0 || mode > (ADD_PATH_SEND | ADD_PATH_RECEIVE)))
        return undefined;
      return [
        ...earlier,
        ...entries.map(({ family, mode }) => ({
          ...family,
          send: (mode & ADD_PATH_SEND) !== 0,
          receive: (mode & ADD_PATH_RECEIVE) !== 0,
        })),
      ];
    },
    encode: (families) => [
      families.flatMap(({ afi, safi, send, receive }) => [
        ...uint16(afi),
        safi,
        (send ? ADD_PATH_SEND : 0) | (receive ? ADD_PATH_RECEIVE : 0),
      ]),
    ],
  },
  // RFC 7313 §3.1
  enhancedRouteRefresh: flag(70, 'enhanced-route-refresh'),
  // RFC 9494 §3.1
  longLivedGracefulRestart: {
    code: 71,
    name: 'long-lived-graceful-restart',
    fits: (length) => length % 7 === 0,
    decode: (value) =>
      tuples(value, 7).map((tuple) => ({
        ...decodeRestartFamily(tuple),
        staleTime: tuple.getUint32(3) & MAX_STALE_TIME,
      })),
    encode: (families) => [
      families.flatMap((family) => [
        ...encodeRestartFamily(family),
        ...uint32(Math.min(family.staleTime, MAX_STALE_TIME)).slice(1),
      ]),
    ],
  },
  // A host name and a domain, each after its length. It is only shown, so a bad one costs no session.
  hostname: {
    code: 73,
    name: 'hostname',
    fits: () => true,
    decode(value) {
      const length = value[0] ?? 0;
      return length > 0 && length < value.length
        ? new TextDecoder().decode(value.subarray(1, 1 + length))
        : undefined;
    },
    encode(hostname) {
      const text = new TextEncoder().encode(hostname);
      return [[text.length, ...text, 0]];
    },
  },
};

const KEYS = Object.keys(DESCRIPTORS).filter((key): key is Key => key in DESCRIPTORS);

export function malformedOpen(reason: string): NotificationError {
  return new NotificationError(OPEN_MESSAGE_ERROR, UNSPECIFIC, reason);
}

function decodeOne<K extends Key>(key: K, value: Uint8Array, into: Partial<Pick<Values, K>>): void {
  const descriptor: Descriptor<Values[K]> = DESCRIPTORS[key];
  if (!descriptor.fits(value.length))
    throw malformedOpen(`the ${descriptor.name} capability cannot be ${value.length} bytes long`);
  const decoded = descriptor.decode(value, into[key]);
  if (decoded !== undefined) into[key] = decoded;
}

function encodeOne<K extends Key>(key: K, from: Partial<Pick<Values, K>>): number[] {
  const descriptor: Descriptor<Values[K]> = DESCRIPTORS[key];
  const value: Values[K] | undefined = from[key];
  return value === undefined
    ? []
    : descriptor.encode(value).flatMap((bytes) => [descriptor.code, bytes.length, ...bytes]);
}

/** Adds the capabilities of one optional parameter. Unknown ones are ignored (RFC 5492 §3). */
export function decodeCapabilities(parameter: Uint8Array, into: Capabilities): void {
  for (let at = 0; at < parameter.length;) {
    const code = parameter[at]!;
    const end = at + 2 + (parameter[at + 1] ?? 0);
    if (end > parameter.length) throw malformedOpen(`capability ${code} runs past the end of its parameter`);
    const key = KEYS.find((each) => DESCRIPTORS[each].code === code);
    if (key) decodeOne(key, parameter.subarray(at + 2, end), into);
    at = end;
  }
}

export function encodeCapabilities(capabilities: Capabilities): number[] {
  return KEYS.flatMap((key) => encodeOne(key, capabilities));
}

export function nameCapabilities(capabilities: Capabilities): string[] {
  return KEYS.filter((key) => capabilities[key] !== undefined).map((key) => DESCRIPTORS[key].name);
}
