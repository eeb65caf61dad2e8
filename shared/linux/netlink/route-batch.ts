/** Requests that add and delete routes, many to a datagram. */
import { copyBytes } from '../../net/bytes.ts';
import * as nl from './message.ts';
import * as rt from './rtnetlink.ts';

const RTN_UNICAST = 1;
const RTN_BLACKHOLE = 6;
const SCOPE = { universe: 0, link: 253, any: 255 };
/** The kernel's report of each failure must fit the socket. */
const MAX_REQUESTS = 128;
const FULL_BYTES = 1 << 15;

/** What marks routes as one program's. */
export interface Ownership {
  readonly table: number;
  readonly protocol: number;
  readonly metric: number;
}

export function addressFamily(addressBytes: number): number {
  return addressBytes === 4 ? 2 : 10;
}

function encodeGateway(gateway: Uint8Array | null, addressBytes: number): Uint8Array {
  if (!gateway) return new Uint8Array();
  if (gateway.length === addressBytes) return nl.encodeAttribute(rt.RTA.gateway, gateway);
  const family = new Uint8Array(Uint16Array.of(addressFamily(gateway.length)).buffer);
  return nl.encodeAttribute(rt.RTA.via, Buffer.concat([family, gateway]));
}

function encodeHops(hops: readonly rt.Hop[], addressBytes: number): Uint8Array[] {
  if (hops.length <= 1)
    return hops.flatMap(({ link, gateway }) => [
      nl.encodeAttribute(rt.RTA.link, link),
      encodeGateway(gateway, addressBytes),
    ]);
  const parts = hops.flatMap(({ link, gateway }) => {
    const attribute = encodeGateway(gateway, addressBytes);
    return [
      new Uint8Array(Uint16Array.of(rt.HOP_BYTES + attribute.length, 0).buffer),
      nl.uint32(link),
      attribute,
    ];
  });
  return [nl.encodeAttribute(rt.RTA.multipath, Buffer.concat(parts))];
}

/** The body of a request but for its prefix. Without hops it discards; with null it matches any route, to delete it. */
export function routeTemplate(
  owner: Ownership,
  addressBytes: number,
  hops: readonly rt.Hop[] | null,
): DataView {
  const head = new Uint8Array(rt.ROUTE_BYTES);
  head[0] = addressFamily(addressBytes);
  head[rt.ROUTE_AT.protocol] = owner.protocol;
  head[rt.ROUTE_AT.scope] = !hops ? SCOPE.any : hops[0]?.gateway === null ? SCOPE.link : SCOPE.universe;
  if (hops) head[rt.ROUTE_AT.type] = hops.length > 0 ? RTN_UNICAST : RTN_BLACKHOLE;
  const body = Buffer.concat([
    head,
    nl.encodeAttribute(rt.RTA.table, owner.table),
    nl.encodeAttribute(rt.RTA.priority, owner.metric),
    ...encodeHops(hops ?? [], addressBytes),
    nl.encodeAttribute(rt.RTA.destination, new Uint8Array(addressBytes)),
  ]);
  return new DataView(body.buffer, body.byteOffset, body.length);
}

const REQUESTS = {
  add: { type: rt.RTM_NEWROUTE, flags: nl.NLM_F_REQUEST | nl.NLM_F_CREATE | nl.NLM_F_EXCL },
  replace: { type: rt.RTM_NEWROUTE, flags: nl.NLM_F_REQUEST | nl.NLM_F_CREATE | nl.NLM_F_REPLACE },
  delete: { type: rt.RTM_DELROUTE, flags: nl.NLM_F_REQUEST },
};

export type RouteAction = keyof typeof REQUESTS;

export class RouteBatch {
  readonly #view = new DataView(new ArrayBuffer(2 * FULL_BYTES));
  #count = 0;
  #end = 0;

  get full(): boolean {
    return this.#count >= MAX_REQUESTS || this.#end >= FULL_BYTES;
  }

  /** `key` is a length, then a whole address. A request's sequence number is its place in the batch. */
  add(action: RouteAction, template: DataView, key: DataView, addressBytes: number): void {
    const [view, body] = [this.#view, this.#end + nl.HEADER_BYTES];
    const { type, flags } = REQUESTS[action];
    nl.writeHeader(view, this.#end, nl.HEADER_BYTES + template.byteLength, {
      type,
      flags,
      sequence: this.#count++,
    });
    this.#end = copyBytes(template, 0, template.byteLength, view, body);
    view.setUint8(body + rt.ROUTE_AT.length, key.getUint8(0));
    copyBytes(key, 1, 1 + addressBytes, view, this.#end - addressBytes);
  }

  /** Lasts until the next `add`. */
  take(): Uint8Array {
    const requests = new Uint8Array(this.#view.buffer, 0, this.#end);
    this.#count = this.#end = 0;
    return requests;
  }
}
