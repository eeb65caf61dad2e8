/** Forwards data messages by path identifier (RFC 1479 §1.5, §7.2): in a shard, and in an entity for what a shard cannot. */
import type { IdprConfig } from '../../config/idpr-model.ts';
import { compareAddresses } from '../../net/address.ts';
import { fragmentIpv4 } from '../../net/fragments.ts';
import * as ip from '../../net/ip.ts';
import type { EntityId } from '../cmtp/codec.ts';
import { isSealed, type Key, SCHEME, VALUE_BYTES } from '../cmtp/integrity.ts';
import type { Sink } from '../host.ts';
import { DIRECTION, type PathId, pathName } from '../pcp/codec.ts';
import type { Keys, Link } from '../plan.ts';
import { Classifier } from './classifier.ts';
import {
  CONTENTS,
  DATA_HEADER_BYTES,
  DATA_PROTOCOL,
  type DataHeader,
  decodeData,
  encodeData,
} from './codec.ts';
import type { Entry, ForwardingTable } from './table.ts';

/** What still fits an IP packet inside the headers of both. */
export const MAX_PAYLOAD_BYTES = 65_400;
const MAX_IP_ID = 0xffff;

export interface Turn {
  readonly out: Sink;
  readonly seconds: number;
  mtu(toward: Uint8Array): number;
}

export interface Parcel {
  readonly contents: number;
  readonly bytes: Uint8Array;
}

/** What a forwarder leaves to its entity: a path that it does not have, or a control message at the end of one. */
export type Leftover =
  { readonly unknown: PathId } | { readonly control: Uint8Array; readonly from: EntityId };

export function parcelOf(packet: Uint8Array): Parcel {
  return { contents: ip.isIpv4(packet) ? CONTENTS.ipv4 : CONTENTS.ipv6, bytes: packet };
}

/** Back to the kernel, which has counted this router once already. */
export function forwardPlainly(packet: Uint8Array, out: Sink): void {
  ip.setHopLimit(packet, Math.min(0xff, ip.hopLimitOf(packet) + 1));
  out.deliver(packet);
}

function dropped(out: Sink, reason: string): undefined {
  out.drop(reason);
}

export class Forwarder {
  readonly classifier: Classifier;
  readonly #domain: number;
  readonly #table: ForwardingTable;
  readonly #keyOf: Keys;
  #ipId: number;

  constructor(config: IdprConfig, keyOf: Keys, table: ForwardingTable, random: () => number) {
    this.classifier = new Classifier(config);
    this.#domain = config.domain;
    this.#table = table;
    this.#keyOf = keyOf;
    this.#ipId = Math.floor(random() * MAX_IP_ID);
  }

  /** To a neighbour. Fragmentation is the business of this header, not of IDPR. */
  transmit({ local, address }: Link, protocol: number, message: Uint8Array, turn: Turn): void {
    this.#ipId = (this.#ipId % MAX_IP_ID) + 1;
    const packet = ip.encodePacket(
      { source: local, destination: address, protocol, id: this.#ipId },
      message,
    );
    const fragments = fragmentIpv4(packet, turn.mtu(address));
    if (!fragments) turn.out.drop('too-big');
    for (const fragment of fragments ?? []) turn.out.send(fragment);
  }

  /** Puts it on the flow's path. False if there is none. */
  originate(flow: string, { contents, bytes }: Parcel, turn: Turn): boolean {
    const name = this.#table.pathOf(flow);
    if (name === undefined) return false;
    const entry = this.#table.entries.get(name)!;
    const key = this.#dataKey(entry);
    if (bytes.length > MAX_PAYLOAD_BYTES) turn.out.drop('too-big');
    else if (entry.authenticated && !key) turn.out.drop('not-authentic');
    else {
      const id = { ...entry.id, directions: entry.next ? DIRECTION.forward : DIRECTION.backward };
      const message = encodeData({ contents, id, timestamp: turn.seconds }, bytes, key);
      this.#table.use(name, message.length);
      this.transmit((entry.next ?? entry.previous)!, DATA_PROTOCOL, message, turn);
    }
    return true;
  }

  /** Takes an IP packet of protocol 35. */
  receive(packet: Uint8Array, turn: Turn): Leftover | undefined {
    const message = ip.payloadOf(packet);
    const header = decodeData(message);
    if (!header) return dropped(turn.out, 'bad-header');
    const name = pathName(header.id);
    const entry = this.#table.entries.get(name);
    const forward = header.id.directions === DIRECTION.forward;
    const [behind, ahead] = forward ? [entry?.previous, entry?.next] : [entry?.next, entry?.previous];
    if (!entry || !behind || compareAddresses(behind.address, ip.sourceOf(packet)) !== 0)
      return { unknown: header.id };
    if (!(entry.id.directions & header.id.directions)) return dropped(turn.out, 'wrong-direction');
    if (!ahead) return this.#unwrap(name, entry, header, message, turn);
    this.#table.use(name, message.length);
    this.transmit(ahead, DATA_PROTOCOL, message, turn);
    return undefined;
  }

  /** Only to hosts of `domain` that this one acts for, or it would get round a transit policy; and not in their name. */
  deliver(packet: Uint8Array, domain: number, out: Sink): void {
    if (!ip.isWellFormed(packet)) return out.drop('bad-contents');
    const [from, to] = [ip.sourceOf(packet), ip.destinationOf(packet)].map((address) =>
      this.classifier.locate(address),
    );
    if (to?.domain !== domain || to.proxy !== this.#domain || from?.proxy === this.#domain)
      out.drop('wrong-domain');
    else out.deliver(packet.subarray(0, ip.lengthOf(packet)));
  }

  #dataKey({ authenticated, id }: Entry): Key | undefined {
    const key = authenticated ? this.#keyOf(id.originator.domain) : undefined;
    return key?.scheme === SCHEME.hmacSha256 ? key : undefined;
  }

  #unwrap(
    name: string,
    entry: Entry,
    { contents, id }: DataHeader,
    message: Uint8Array,
    { out }: Turn,
  ): Leftover | undefined {
    const key = this.#dataKey(entry);
    if (entry.authenticated && !(key && isSealed(key, message, DATA_HEADER_BYTES)))
      return dropped(out, 'not-authentic');
    this.#table.use(name, message.length);
    const payload = message.subarray(DATA_HEADER_BYTES + (key ? VALUE_BYTES[key.scheme]! : 0));
    const forward = id.directions === DIRECTION.forward;
    if (contents === CONTENTS.control)
      return {
        control: payload,
        from: forward ? id.originator : { domain: entry.destination, entity: entry.target },
      };
    if (contents !== CONTENTS.ipv4 && contents !== CONTENTS.ipv6) return dropped(out, 'bad-contents');
    this.deliver(payload, forward ? entry.destination : entry.source, out);
    return undefined;
  }
}
