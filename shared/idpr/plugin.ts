/** IDPR on the packet path: control messages go to the entities' actors, and data to the shards. */
import type { Member } from '../bus/member.ts';
import { revealSecret } from '../config/secret.ts';
import type { Context, EdgeSide, Output, PacketHandler, PacketProtocol } from '../forwarding/contract.ts';
import { linkIndex } from '../linux/packet-sockets.ts';
import * as ip from '../net/ip.ts';
import { messageOf } from '../telemetry/log.ts';
import { DATA_AT, DATA_HEADER_BYTES } from './data/codec.ts';
import { TableCopy } from './data/feed.ts';
import { Forwarder, forwardPlainly, parcelOf, type Turn } from './data/forwarder.ts';
import { keysOf, linkKey, neighborsOf } from './plan.ts';
import { PORT, portsOf } from './ports.ts';
import { activeActor, ENTITY_KEYS, type EntityRole } from './roles.ts';

const USUAL_MTU = 1500;
const USAGE_MS = 1000;

/** Looks a device up again only when a packet seems to be on the wrong one, since it may have been made anew. */
function linkChecker(): (device: string, link: number) => boolean {
  const indexes = new Map<string, number>();
  return (device, link) => {
    try {
      return indexes.get(device) === link || indexes.set(device, linkIndex(device)).get(device) === link;
    } catch {
      return false;
    }
  };
}

/** RFC 1479 §1.5: a message must come from a neighbour's address to ours, and on the right link. */
function edge({ config, member }: Context, out: Output): EdgeSide {
  const idpr = config.idpr!;
  const senders = new Map(
    (Object.keys(ENTITY_KEYS) as EntityRole[]).flatMap((role) => {
      const entity = idpr[ENTITY_KEYS[role]];
      return entity === null
        ? []
        : [...neighborsOf(idpr, entity)].map(([key, one]) => [key, { role, device: one.interface }] as const);
    }),
  );
  const isOn = linkChecker();
  return {
    ports: portsOf(idpr),
    dispatch({ port, bytes, link }) {
      if (port === PORT.hosts) return ip.flowOf(bytes);
      const sender = senders.get(linkKey(ip.sourceOf(bytes), ip.destinationOf(bytes)));
      if (!sender || (sender.device !== null && !isOn(sender.device, link))) {
        out.drop('stranger');
        return null;
      }
      if (port === PORT.control || sender.role === 'route-server')
        return activeActor(member, sender.role)?.name ?? sender.role;
      const message = ip.payloadOf(bytes);
      return message.length < DATA_HEADER_BYTES
        ? 0
        : ip.hashBytes(message, DATA_AT.domain, DATA_AT.timestamp);
    },
  };
}

/** Subscriptions last as long as the process, and paths outlast a reload. */
const copies = new WeakMap<Member, TableCopy>();

function shard({ config, member, log }: Context): PacketHandler {
  const idpr = config.idpr!;
  const copy = copies.get(member) ?? new TableCopy(member);
  copies.set(member, copy);
  let keys: ReturnType<typeof keysOf> = () => undefined;
  try {
    if (idpr.gateway !== null) keys = keysOf(idpr, revealSecret);
  } catch (error) {
    log.error("cannot read IDPR's keys, so authenticated data is dropped", { reason: messageOf(error) });
  }
  const forwarder = new Forwarder(idpr, keys, copy.table, Math.random);
  const reports = setInterval(() => copy.reportUsage(), USAGE_MS);
  return {
    handle(packet, fib, _now, out) {
      const mtu = (toward: Uint8Array): number =>
        fib.isOwn(toward) ? Infinity : (fib.mtu(fib.nextHop(toward, 0)?.link ?? 0) ?? USUAL_MTU);
      const turn: Turn = { out, seconds: Math.floor(Date.now() / 1000), mtu };
      const gateway = copy.gateway ?? 'policy-gateway';
      if (packet.port === PORT.data) {
        if (forwarder.receive(packet.bytes, turn)) out.pass(packet, gateway);
        return;
      }
      const flow = forwarder.classifier.classify(packet.bytes);
      if (flow && forwarder.originate(flow.key, parcelOf(packet.bytes), turn)) return;
      if (flow?.policy) out.pass(packet, gateway);
      else forwardPlainly(packet.bytes, out);
    },
    close: () => clearInterval(reports),
  };
}

export const protocol: PacketProtocol = { edge, shard };
