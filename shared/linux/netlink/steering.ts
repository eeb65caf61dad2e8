/** Brings a TUN device up, with the routes and rules that lead packets into it. */
import { parsePrefix, type Prefix } from '../../net/address.ts';
import { viewOf } from '../../net/bytes.ts';
import { needing } from '../capability.ts';
import type { Closable } from '../datagrams.ts';
import { LITTLE_ENDIAN } from '../socket-options.ts';
import { encodeAttribute, NLM_F_CREATE, NLM_F_EXCL } from './message.ts';
import { addressFamily, RouteBatch, routeTemplate, type Ownership } from './route-batch.ts';
import * as rt from './rtnetlink.ts';
import { NetlinkSocket } from './socket.ts';

/** On every packet that the router sends itself, so that it is not steered again. */
export const SENT_MARK = 0x0800_0000;

const RTM = { setLink: 19, newAddress: 20, newRule: 32, deleteRule: 33 };
const IFA_F_NODAD = 0x2;
const ADDRESS_FLAGS_AT = 2;
const IFLA_TXQLEN = 13;
const QUEUE_PACKETS = 8192;
const FRA = {
  to: 1,
  from: 2,
  inputLink: 3,
  goto: 4,
  priority: 6,
  mark: 10,
  table: 15,
  markMask: 16,
  protocol: 21,
  ipProtocol: 22,
};
const ACTION = { any: 0, lookup: 1, goto: 2, nothing: 3, blackhole: 6 };
/** Each place has three priorities from here on, and one table. */
const FIRST_PRIORITY = 17_900;
const FIRST_TABLE = 17_900;

export interface Steering {
  /** At most 15 characters. */
  readonly device: string;
  readonly mtu: number;
  /** Such as `10.9.0.1/24`. The kernel routes each subnet into the device. */
  readonly addresses?: readonly string[];
  /** Prefixes that the main table routes into the device. */
  readonly routes?: readonly string[];
  /**
   * Traffic that goes into the device ahead of any route, unless it is for this host, was sent by the router through
   * `Output`, or came out of the device.
   */
  readonly steer?: readonly { readonly to: string; readonly from?: string; readonly protocol?: number }[];
  /** IPv4 packets that the kernel must not forward, by the device that they arrive on and their protocol. */
  readonly unforwarded?: readonly { readonly device: string; readonly protocol: number }[];
}

/** `struct fib_rule_hdr` is laid out as `rtmsg` is. */
function ruleHead(addressBytes: number, action: number, to?: Prefix, from?: Prefix): Uint8Array {
  const head = new Uint8Array(rt.ROUTE_BYTES);
  head.set([addressFamily(addressBytes), to?.length ?? 0, from?.length ?? 0]);
  head[rt.ROUTE_AT.type] = action;
  return head;
}

class Requests {
  readonly #socket = new NetlinkSocket(0);
  readonly #protocol: number;
  readonly #place: number;

  constructor(protocol: number, place: number) {
    this.#protocol = protocol;
    this.#place = place;
  }

  raise(link: number, mtu: number): void {
    const head = new Uint8Array(rt.LINK_BYTES);
    viewOf(head).setInt32(rt.LINK_AT.index, link, LITTLE_ENDIAN);
    for (const at of [rt.LINK_AT.flags, rt.LINK_AT.change])
      viewOf(head).setUint32(at, rt.IFF_UP, LITTLE_ENDIAN);
    this.#socket.request(
      RTM.setLink,
      0,
      head,
      encodeAttribute(rt.IFLA.mtu, mtu),
      encodeAttribute(IFLA_TXQLEN, QUEUE_PACKETS),
    );
  }

  address(link: number, { address, length }: Prefix): void {
    const head = new Uint8Array(rt.ADDRESS_BYTES);
    head.set([addressFamily(address.length), length]);
    head[ADDRESS_FLAGS_AT] = IFA_F_NODAD;
    viewOf(head).setInt32(rt.ADDRESS_AT.link, link, LITTLE_ENDIAN);
    const attributes = [rt.IFA_LOCAL, rt.IFA_ADDRESS].map((type) => encodeAttribute(type, address));
    this.#socket.request(RTM.newAddress, NLM_F_CREATE | NLM_F_EXCL, head, ...attributes);
  }

  route(link: number, { address, length }: Prefix, owner: Ownership): void {
    const batch = new RouteBatch();
    const template = routeTemplate(owner, address.length, [{ link, gateway: null }]);
    batch.add('add', template, viewOf(Uint8Array.of(length, ...address)), address.length);
    const [failure] = this.#socket.execute(batch.take());
    if (failure) throw failure.error;
  }

  steer(link: number, { device, steer = [] }: Steering, addressBytes: number): void {
    const rules = steer.filter(({ to }) => parsePrefix(to)!.address.length === addressBytes);
    if (rules.length === 0) return;
    const table = FIRST_TABLE + this.#place;
    this.route(
      link,
      { address: new Uint8Array(addressBytes), length: 0 },
      { table, protocol: this.#protocol, metric: 1 },
    );
    const skip = [ruleHead(addressBytes, ACTION.goto), encodeAttribute(FRA.goto, this.#priority(2))];
    this.#rule(RTM.newRule, 2, [ruleHead(addressBytes, ACTION.nothing)]);
    this.#rule(RTM.newRule, 0, [...skip, encodeAttribute(FRA.inputLink, Buffer.from(`${device}\0`))]);
    this.#rule(RTM.newRule, 0, [
      ...skip,
      ...[FRA.mark, FRA.markMask].map((type) => encodeAttribute(type, SENT_MARK)),
    ]);
    for (const rule of rules) {
      const [to, from] = [parsePrefix(rule.to)!, parsePrefix(rule.from ?? '')];
      const parts = [ruleHead(addressBytes, ACTION.lookup, to, from), encodeAttribute(FRA.table, table)];
      parts.push(encodeAttribute(FRA.to, to.address));
      if (from) parts.push(encodeAttribute(FRA.from, from.address));
      if (rule.protocol) parts.push(encodeAttribute(FRA.ipProtocol, Uint8Array.of(rule.protocol)));
      this.#rule(RTM.newRule, 1, parts);
    }
  }

  /** Packets for this host have met the local table before. */
  stopForwarding(device: string, protocol: number): void {
    this.#rule(RTM.newRule, 1, [
      ruleHead(4, ACTION.blackhole),
      encodeAttribute(FRA.inputLink, Buffer.from(`${device}\0`)),
      encodeAttribute(FRA.ipProtocol, Uint8Array.of(protocol)),
    ]);
  }

  /** Rules outlive a killed process, though with the device gone those that steer lead nowhere. */
  deleteRules(): void {
    for (const addressBytes of [4, 16]) {
      for (const step of [1, 0, 2]) {
        try {
          for (;;) this.#rule(RTM.deleteRule, step, [ruleHead(addressBytes, ACTION.any)]);
        } catch {
          // That was the last one.
        }
      }
    }
  }

  close(): void {
    this.deleteRules();
    this.#socket.close();
  }

  #priority(step: number): number {
    return FIRST_PRIORITY + 3 * this.#place + step;
  }

  #rule(type: number, step: number, parts: readonly Uint8Array[]): void {
    const ours = [
      encodeAttribute(FRA.priority, this.#priority(step)),
      encodeAttribute(FRA.protocol, Uint8Array.of(this.#protocol)),
    ];
    this.#socket.request(type, type === RTM.newRule ? NLM_F_CREATE : 0, ...parts, ...ours);
  }
}

/** `place` is a small number that keeps the rules of several devices apart. Closing removes the rules. */
export function steerInto(link: number, steering: Steering, protocol: number, place: number): Closable {
  const requests = new Requests(protocol, place);
  try {
    needing('CAP_NET_ADMIN', `set up ${steering.device}`, () => {
      requests.deleteRules();
      requests.raise(link, steering.mtu);
      for (const address of steering.addresses ?? []) requests.address(link, parsePrefix(address)!);
      for (const prefix of steering.routes ?? [])
        requests.route(link, parsePrefix(prefix)!, { table: rt.MAIN_TABLE, protocol, metric: 1 });
      for (const addressBytes of [4, 16]) requests.steer(link, steering, addressBytes);
      for (const one of steering.unforwarded ?? []) requests.stopForwarding(one.device, one.protocol);
    });
    return requests;
  } catch (error) {
    requests.close();
    throw error;
  }
}
