/** Datagrams of links, addresses and routes, through the decoders into the copy of the kernel's table. */
import { deepStrictEqual, ok } from 'node:assert/strict';
import { KernelTable } from '../../../shared/linux/netlink/kernel-table.ts';
import * as nl from '../../../shared/linux/netlink/message.ts';
import { addressFamily } from '../../../shared/linux/netlink/route-batch.ts';
import * as rt from '../../../shared/linux/netlink/rtnetlink.ts';
import { formatPrefix, parsePrefix } from '../../../shared/net/address.ts';
import { bytes, ip } from '../../support/attributes.ts';
import type { Case } from '../case.ts';
import { framed, type Piece } from '../piece.ts';

const RTM_NEWADDR = 20;
const ADDRESSES = [ip('192.0.2.1'), ip('2001:db8::1')];

const short = (value: number) => new Uint8Array(Uint16Array.of(value).buffer);
const attribute = (type: number, ...value: Piece[]) =>
  framed((body) => nl.encodeAttribute(type, body), ...value);
const message = (type: number, ...parts: Piece[]) =>
  framed((body) => nl.encodeMessage({ type, flags: 0, sequence: 1, body }), ...parts);

function link(run: Case): Piece {
  const head = [nl.uint32(0), nl.uint32(run.below(3)), nl.uint32(0x1_0001), nl.uint32(0)];
  const name = attribute(rt.IFLA.name, Buffer.from('eth0\0'));
  return message(rt.RTM_NEWLINK, head, name, attribute(rt.IFLA.mtu, nl.uint32(1500)));
}

function address(run: Case): Piece {
  const own = run.pick(ADDRESSES);
  const head = [addressFamily(own.length), 24, 0, 0, nl.uint32(run.below(3))];
  return message(RTM_NEWADDR, head, attribute(rt.IFA_ADDRESS, own), attribute(rt.IFA_LOCAL, own));
}

function route(run: Case): Piece {
  const to = run.pick(ADDRESSES);
  const gateway = () =>
    run.oneIn(3) ? attribute(rt.RTA.via, short(10), ip('fe80::1')) : attribute(rt.RTA.gateway, to);
  const hop = () =>
    framed((body) => bytes(short(body.length + 2), body), 0, 0, nl.uint32(run.below(3)), gateway());
  return message(
    run.pick([rt.RTM_NEWROUTE, rt.RTM_NEWROUTE, rt.RTM_DELROUTE]),
    [
      addressFamily(to.length),
      run.pick([0, 24, 32]),
      0,
      0,
      rt.MAIN_TABLE,
      3,
      0,
      run.pick([1, 1, 6]),
      nl.uint32(0),
    ],
    attribute(rt.RTA.table, nl.uint32(rt.MAIN_TABLE)),
    attribute(rt.RTA.destination, to),
    attribute(rt.RTA.priority, nl.uint32(run.below(3))),
    run.oneIn(2)
      ? attribute(rt.RTA.multipath, ...run.several(3, hop))
      : [attribute(rt.RTA.link, nl.uint32(run.below(3))), gateway()],
  );
}

function decode({ type, body }: nl.Message) {
  if (type === rt.RTM_NEWLINK) return { link: rt.decodeLink(body) };
  if (type === RTM_NEWADDR) return { address: rt.decodeAddress(body) };
  return { route: rt.decodeRoute(body), action: type === rt.RTM_DELROUTE ? 'delete' : 'add' };
}

function checkValues(prefix, addresses): void {
  deepStrictEqual(parsePrefix(formatPrefix(prefix)), prefix, 'an impossible prefix');
  for (const one of addresses) ok(one === null || [4, 16].includes(one.length), 'an impossible address');
}

export function fuzz(run: Case): void {
  let table = new KernelTable([], []);
  for (let n = 0; n < 20; n++) {
    const datagram = run.input(() => run.several(2, () => run.pick([link, address, route, route])(run)));
    const decoded = run.attempt(RangeError, () => nl.decodeMessages(datagram).map(decode));
    if (decoded) run.accept();
    const [links, addresses] = ['link', 'address'].map((kind) =>
      (decoded ?? []).flatMap((one) => one[kind] ?? []),
    );
    for (const { network, local } of addresses) checkValues(network, [local]);
    if (links.length + addresses.length > 0)
      table = new KernelTable([...table.links, ...links], [...table.addresses, ...addresses]);
    for (const { route, action } of decoded ?? []) {
      if (!route) continue;
      checkValues(
        route.prefix,
        route.hops.map(({ gateway }) => gateway),
      );
      if (!table.apply({ route, action })) continue;
      deepStrictEqual(table.routesTo(formatPrefix(route.prefix)).includes(route), action === 'add');
    }
  }
}
