/** Takes an UPDATE apart and checks it, by RFC 4271 §6.3 as RFC 7606 revises it. It allocates only on a fault. */
import { bytesOf } from '../../net/bytes.ts';
import { familyOf, IPV4_UNICAST, type Family } from '../../net/family.ts';
import type { NegotiatedFamily } from '../negotiated.ts';
import {
  ATTRIBUTE_FLAGS_ERROR,
  ATTRIBUTE_LENGTH_ERROR,
  INVALID_NETWORK_FIELD,
  MALFORMED_ATTRIBUTE_LIST,
  MISSING_WELL_KNOWN_ATTRIBUTE,
  NotificationError,
  OPTIONAL_ATTRIBUTE_ERROR,
  UNRECOGNIZED_WELL_KNOWN_ATTRIBUTE,
  UPDATE_MESSAGE_ERROR,
} from '../notification.ts';
import { ABSENT } from './attribute-set.ts';
import {
  AS4_AGGREGATOR,
  AS4_PATH,
  AS_PATH,
  endOf,
  LOCAL_PREF,
  MP_REACH_NLRI,
  MP_UNREACH_NLRI,
  NEXT_HOP,
  OPTIONAL,
  OPTIONAL_TRANSITIVE,
  ORIGIN,
  TRANSITIVE,
  typeOf,
  valueOf,
} from './attribute.ts';
import { descriptorOf, fitsLength, type Descriptor, type Sender } from './descriptors.ts';

export interface ScanRules extends Sender {
  /** By family index; undefined where the family was not negotiated. */
  readonly families: readonly (NegotiatedFamily | undefined)[];
}

/** A run of prefixes in a message. `family` is undefined if there is none, or if it is to be ignored. */
export class Prefixes {
  family: Family | undefined = undefined;
  start = 0;
  end = 0;
  nextHopAt = 0;
  nextHopBytes = 0;
}

/** A fault that leaves the session up. */
export interface Fault {
  readonly reason: string;
  readonly subcode: number;
  readonly data: Uint8Array | undefined;
}

const UNSEEN = 0;
const DISCARDED = -1;

function reset(subcode: number, reason: string, data?: Uint8Array): NotificationError {
  return new NotificationError(UPDATE_MESSAGE_ERROR, subcode, reason, data?.slice());
}

export class UpdateScanner {
  readonly withdrawn = new Prefixes();
  readonly announced = new Prefixes();
  readonly unreachable = new Prefixes();
  readonly reachable = new Prefixes();
  endOfRib: Family | undefined = undefined;
  /** If set, the announced routes are to be treated as withdrawn. */
  withdrawFault: Fault | undefined = undefined;
  /** Why something in the message was passed over. */
  ignored: string | undefined = undefined;
  /** The types that occur, in ascending order. */
  readonly types = new Uint8Array(256);
  typeCount = 0;
  /** By type: where the attribute starts, plus one. */
  readonly #places = new Int32Array(256);

  /** Where the attribute starts, or ABSENT. */
  find(type: number): number {
    const place = this.#places[type]!;
    return place > UNSEEN ? place - 1 : ABSENT;
  }

  /** @throws NotificationError if the session must be reset. */
  scan(bytes: DataView, start: number, end: number, rules: ScanRules): void {
    this.#clear();
    const withdrawnEnd = start + 2 + bytes.getUint16(start);
    const nlri = withdrawnEnd + 2 > end ? end + 1 : withdrawnEnd + 2 + bytes.getUint16(withdrawnEnd);
    if (nlri > end) throw reset(MALFORMED_ATTRIBUTE_LIST, 'the lengths in an UPDATE exceed the message');
    this.#locate(this.withdrawn, IPV4_UNICAST, bytes, start + 2, withdrawnEnd, rules, ABSENT);
    this.#locate(this.announced, IPV4_UNICAST, bytes, nlri, end, rules, ABSENT);
    this.#scanAttributes(bytes, withdrawnEnd + 2, nlri, rules, nlri < end);
    const reaches = this.find(MP_REACH_NLRI) !== ABSENT && this.#scanReachable(bytes, rules);
    if (this.find(MP_UNREACH_NLRI) !== ABSENT)
      this.#scanUnreachable(bytes, rules, withdrawnEnd === start + 2 && nlri === end);
    if (nlri < end || reaches) this.#requireMandatory(bytes, nlri < end);
    else if (end === start + 4) this.endOfRib = IPV4_UNICAST;
    else this.#resetIfFaulty();
  }

  /** For the attributes of a route that stand alone, outside a message. */
  scanAttributesOnly(bytes: DataView, start: number, end: number, sender: Sender): void {
    this.#clear();
    this.#scanAttributes(bytes, start, end, sender, true);
    this.#requireMandatory(bytes, false);
  }

  #clear(): void {
    for (let n = 0; n < this.typeCount; n++) this.#places[this.types[n]!] = UNSEEN;
    this.typeCount = 0;
    this.withdrawFault =
      this.ignored =
      this.endOfRib =
      this.reachable.family =
      this.unreachable.family =
        undefined;
  }

  /** With no route to withdraw, there is no telling that the message was parsed right (RFC 7606 §5.2). */
  #resetIfFaulty(): void {
    const fault = this.withdrawFault;
    if (fault) throw reset(fault.subcode, `${fault.reason}, in an UPDATE that announces nothing`, fault.data);
  }

  #scanAttributes(bytes: DataView, at: number, end: number, rules: Sender, hasNlri: boolean): void {
    for (; at < end; at = endOf(bytes, at)) {
      if (valueOf(bytes, at) > end || endOf(bytes, at) > end) return this.#overrun(bytes, at, end);
      const type = typeOf(bytes, at);
      if (this.#places[type] !== UNSEEN) {
        this.#repeated(type);
        continue;
      }
      let place = this.typeCount++;
      for (; place > 0 && this.types[place - 1]! > type; place--) this.types[place] = this.types[place - 1]!;
      this.types[place] = type;
      // Beside MP_REACH_NLRI alone, NEXT_HOP is ignored (RFC 4760 §3).
      const kept = (type !== NEXT_HOP || hasNlri) && this.#check(bytes, at, type, rules);
      this.#places[type] = kept ? at + 1 : DISCARDED;
    }
  }

  #repeated(type: number): void {
    const name = descriptorOf(type)?.name ?? `attribute ${type}`;
    if (descriptorOf(type)?.onError === 'reset')
      throw reset(MALFORMED_ATTRIBUTE_LIST, `${name} appears twice`);
    this.ignored = `${name} appears twice, and the first counts`;
  }

  /** RFC 7606 §4. */
  #overrun(bytes: DataView, at: number, end: number): void {
    const descriptor = at + 1 < end ? descriptorOf(typeOf(bytes, at)) : undefined;
    const reason = `${descriptor?.name ?? 'the last attribute'} runs past the end of the attributes`;
    if (descriptor?.onError === 'reset')
      throw reset(OPTIONAL_ATTRIBUTE_ERROR, reason, bytesOf(bytes, at, end));
    this.withdrawFault ??= { reason, subcode: MALFORMED_ATTRIBUTE_LIST, data: undefined };
  }

  /** Returns whether the attribute is kept. */
  #check(bytes: DataView, at: number, type: number, rules: Sender): boolean {
    const descriptor = descriptorOf(type);
    const flags = bytes.getUint8(at) & OPTIONAL_TRANSITIVE;
    const end = endOf(bytes, at);
    if (!descriptor) {
      if (flags & OPTIONAL) return (flags & TRANSITIVE) !== 0;
      throw reset(
        UNRECOGNIZED_WELL_KNOWN_ATTRIBUTE,
        `attribute ${type} is marked well-known, but unknown`,
        bytesOf(bytes, at, end),
      );
    }
    const transitional = type === AS4_PATH || type === AS4_AGGREGATOR;
    // RFC 5065 §5.2: of the attributes that stay inside an AS, only LOCAL_PREF passes between members.
    if (descriptor.internalOnly && (rules.external || (rules.member && type !== LOCAL_PREF))) return false;
    if (transitional && rules.fourOctetAs) {
      this.ignored = `${descriptor.name} comes from a four-octet speaker, and is discarded`;
      return false;
    }
    if (flags !== descriptor.flags) {
      // RFC 7606 §3(c), except where RFC 6793 §6 has its own rule.
      const action = descriptor.onError === 'discard' && !transitional ? 'withdraw' : descriptor.onError;
      return this.#malformed(
        action,
        `${descriptor.name} has the wrong flags`,
        ATTRIBUTE_FLAGS_ERROR,
        bytesOf(bytes, at, end),
      );
    }
    const value = valueOf(bytes, at);
    const length = end - value;
    if (!fitsLength(descriptor, length)) {
      return this.#malformed(
        descriptor.onError,
        `${descriptor.name} has length ${length}`,
        ATTRIBUTE_LENGTH_ERROR,
        bytesOf(bytes, at, end),
      );
    }
    const fault = descriptor.fault?.(bytes, value, end, rules);
    if (fault === undefined) return true;
    return this.#malformed(
      descriptor.onError,
      `${descriptor.name} ${fault}`,
      descriptor.subcode,
      bytesOf(bytes, at, end),
    );
  }

  #malformed(action: Descriptor['onError'], reason: string, subcode: number, data: Uint8Array): false {
    if (action === 'reset') throw reset(subcode, reason, data);
    if (action === 'withdraw') this.withdrawFault ??= { reason, subcode, data };
    else this.ignored = `${reason}, and is discarded`;
    return false;
  }

  #requireMandatory(bytes: DataView, hasNlri: boolean): void {
    const nextHop = this.find(NEXT_HOP);
    if (nextHop !== ABSENT) {
      this.announced.nextHopAt = valueOf(bytes, nextHop);
      this.announced.nextHopBytes = IPV4_UNICAST.addressBytes;
    }
    if (this.find(ORIGIN) === ABSENT) this.#missing(ORIGIN);
    else if (this.find(AS_PATH) === ABSENT) this.#missing(AS_PATH);
    else if (hasNlri && nextHop === ABSENT) this.#missing(NEXT_HOP);
  }

  #missing(type: number): void {
    const reason = `${descriptorOf(type)!.name} is missing`;
    this.withdrawFault ??= { reason, subcode: MISSING_WELL_KNOWN_ATTRIBUTE, data: Uint8Array.of(type) };
  }

  /** Returns whether the attribute holds any prefix. */
  #scanReachable(bytes: DataView, rules: ScanRules): boolean {
    const at = this.find(MP_REACH_NLRI);
    const value = valueOf(bytes, at);
    const end = endOf(bytes, at);
    const size = bytes.getUint8(value + 3);
    const family = familyOf(bytes.getUint16(value), bytes.getUint8(value + 2));
    const negotiated = family && rules.families[family.index];
    const ipv6 = size === 16 || size === 32;
    if (
      negotiated &&
      !(family === IPV4_UNICAST ? size === 4 || (ipv6 && negotiated.extendedNextHopReceive) : ipv6)
    ) {
      throw reset(
        OPTIONAL_ATTRIBUTE_ERROR,
        `MP_REACH_NLRI has a next hop of ${size} bytes`,
        bytesOf(bytes, at, end),
      );
    }
    this.reachable.nextHopAt = value + 4;
    this.reachable.nextHopBytes = size;
    this.#locate(this.reachable, family, bytes, value + 5 + size, end, rules, at);
    return value + 5 + size < end;
  }

  #scanUnreachable(bytes: DataView, rules: ScanRules, alone: boolean): void {
    const at = this.find(MP_UNREACH_NLRI);
    const value = valueOf(bytes, at);
    const family = familyOf(bytes.getUint16(value), bytes.getUint8(value + 2));
    this.#locate(this.unreachable, family, bytes, value + 3, endOf(bytes, at), rules, at);
    if (alone && this.typeCount === 1 && value + 3 === endOf(bytes, at)) this.endOfRib = family;
  }

  /** Checks a run of prefixes (RFC 7606 §5.3), which lies in the given attribute or else in the message itself. */
  #locate(
    run: Prefixes,
    family: Family | undefined,
    bytes: DataView,
    start: number,
    end: number,
    rules: ScanRules,
    attribute: number,
  ): void {
    run.family = undefined;
    if (start === end) return;
    const negotiated = family && rules.families[family.index];
    if (!negotiated) {
      this.ignored = `routes of ${family?.name ?? 'an unknown family'} are ignored, as it was not negotiated`;
      return;
    }
    const pathIdBytes = negotiated.addPathReceive ? 4 : 0;
    for (let at = start; at < end;) {
      at += pathIdBytes;
      const bits = at < end ? family.keyBits(bytes, at) : -1;
      at += (bits + 7) >> 3;
      if (bits >= 0 && at <= end) continue;
      const reason = `a prefix of ${family.name} is too long or cut short`;
      if (attribute === ABSENT) throw reset(INVALID_NETWORK_FIELD, reason);
      throw reset(OPTIONAL_ATTRIBUTE_ERROR, reason, bytesOf(bytes, attribute, end));
    }
    run.family = family;
    run.start = start;
    run.end = end;
  }
}
