/** Raw IP sockets (raw(7)) and packet sockets (packet(7)). Both give and take whole IP packets. */
import { closeSync } from 'node:fs';
import { destinationOf, IPV4_AT, IPV6_AT, IPV6_HEADER_BYTES, writeHeader } from '../net/ip.ts';
import { needing } from './capability.ts';
import { DatagramSender, receiveDatagrams, type Closable, type Slots } from './datagrams.ts';
import { setHopLimit } from './hop-limit.ts';
import { systemCall } from './libc.ts';
import { markAsControl } from './precedence.ts';
import { keepOnlyByte } from './socket-filter.ts';
import {
  encodeSocketAddress,
  getOption,
  IPPROTO_IP,
  IPPROTO_IPV6,
  LITTLE_ENDIAN,
  setOption,
} from './socket-options.ts';

const AF = { 4: 2, 6: 10, packet: 17 };
const SOCK_DGRAM = 2;
const SOCK_RAW = 3;
const NONBLOCK_AND_CLOEXEC = 0o2_004_000;
const IPPROTO_RAW = 255;
const SOL_SOCKET = 1;
const SO = { sndbuf: 7, rcvbuf: 8, broadcast: 6, sndbufforce: 32, rcvbufforce: 33, mark: 36, meminfo: 55 };
const MEMINFO_DROPS = 8;
const IP_PKTINFO = 8;
const IPV6 = { flowinfo: 11, recvpktinfo: 49, pktinfo: 50, recvhoplimit: 51, hoplimit: 52 };
const SOL_PACKET = 263;
const PACKET_ADD_MEMBERSHIP = 1;
const PACKET_MR_PROMISC = 1;
const PACKET_OTHERHOST = 3;
const ETHER_TYPE = { 4: 0x0800, 6: 0x86dd };
/** In `sockaddr_in`, `sockaddr_in6` and `sockaddr_ll`. */
const SOCKADDR_BYTES = 28;
const NAME_AT = {
  ipv4: 4,
  ipv6: 8,
  scope: 24,
  etherType: 2,
  link: 4,
  packetType: 10,
  hardwareLength: 11,
  hardware: 12,
};
const SIOCGIFMTU = 0x8921;
/** `struct ifreq`. */
const IFREQ = { bytes: 40, mtu: 16 };
const CONTROL_AT = { type: 12, data: 16 };
/** Some tens of milliseconds of small packets at full rate, for when the edge is busy with routes. */
const BUFFER_BYTES = 8 << 20;

const socket = systemCall('int socket(int, int, int)');
const bind = systemCall('int bind(int, const void *, unsigned int)');
const ioctl = systemCall('int ioctl(int, unsigned long, void *)');
const ifNameToIndex = systemCall('unsigned int if_nametoindex(const char *)');

export interface Arrival {
  /** The whole IP packet. It lasts only until the call that it is passed to returns. */
  readonly bytes: Uint8Array;
  /** The index of the interface that it came in on. */
  readonly link: number;
  /** From a packet socket: the sender's hardware address, and whether the frame was meant for another station. */
  readonly station?: Uint8Array;
  readonly overheard?: boolean;
}

export interface Receiver extends Closable {
  /** How many packets the kernel has dropped because they were not read in time. */
  readonly overruns: number;
}

/** @throws if there is none of that name. */
export function linkIndex(device: string): number {
  const index = ifNameToIndex(device);
  if (index === 0) throw new Error(`there is no interface ${device}`);
  return index;
}

export function linkMtu(device: string): number {
  const request = Buffer.alloc(IFREQ.bytes);
  request.write(device, 0, IFREQ.mtu - 1);
  const fd = socket(AF[4], SOCK_DGRAM | NONBLOCK_AND_CLOEXEC, 0);
  try {
    ioctl(fd, SIOCGIFMTU, request);
    return new DataView(request.buffer).getInt32(IFREQ.mtu, LITTLE_ENDIAN);
  } finally {
    closeSync(fd);
  }
}

function open<T>(what: string, domain: number, type: number, protocol: number, use: (fd: number) => T): T {
  return needing('CAP_NET_RAW', `open ${what}`, () => {
    const fd = socket(domain, type | NONBLOCK_AND_CLOEXEC, protocol);
    try {
      try {
        for (const option of [SO.rcvbufforce, SO.sndbufforce])
          setOption(fd, SOL_SOCKET, option, BUFFER_BYTES);
      } catch {
        // Without CAP_NET_ADMIN, the system's ceiling applies.
        for (const option of [SO.rcvbuf, SO.sndbuf]) setOption(fd, SOL_SOCKET, option, BUFFER_BYTES);
      }
      return use(fd);
    } catch (error) {
      closeSync(fd);
      throw error;
    }
  });
}

function receiver(fd: number, visit: (slots: Slots, n: number) => void): Receiver {
  return {
    ...receiveDatagrams(fd, visit),
    get overruns() {
      return new Uint32Array(getOption(fd, SOL_SOCKET, SO.meminfo, 4 * (MEMINFO_DROPS + 1)).buffer)[
        MEMINFO_DROPS
      ]!;
    },
  };
}

function datagramOf(slots: Slots, n: number, before = 0): Uint8Array {
  return slots.bytes.subarray(slots.dataAt(n) - before, slots.dataAt(n) + slots.length(n));
}

/** The kernel keeps the header, and any extension headers before the protocol's. A plain one is made in their place. */
function ipv6Arrival(slots: Slots, n: number, protocol: number): Arrival {
  const { view, bytes } = slots;
  let [information, hopLimit, flow] = [0, 0, 0];
  for (
    let at = slots.controlAt(n), end = at + slots.controlLength(n);
    at < end;
    at += (slots.sizeAt(at) + 7) & ~7
  ) {
    const type = view.getInt32(at + CONTROL_AT.type, LITTLE_ENDIAN);
    if (type === IPV6.pktinfo) information = at + CONTROL_AT.data;
    else if (type === IPV6.hoplimit) hopLimit = view.getInt32(at + CONTROL_AT.data, LITTLE_ENDIAN);
    else if (type === IPV6.flowinfo) flow = view.getUint32(at + CONTROL_AT.data);
  }
  const packet = datagramOf(slots, n, IPV6_HEADER_BYTES);
  const source = slots.nameAt(n) + NAME_AT.ipv6;
  writeHeader(packet, {
    source: bytes.subarray(source, source + 16),
    destination: bytes.subarray(information, information + 16),
    protocol,
    hopLimit,
    trafficClass: (flow >> 20) & 0xff,
    flowLabel: flow & 0xf_ffff,
  });
  return { bytes: packet, link: view.getInt32(information + 16, LITTLE_ENDIAN) };
}

/** The packets of one IP protocol that are addressed to this host, reassembled. `receive` must not throw. */
export function receiveRaw(version: 4 | 6, protocol: number, receive: (arrival: Arrival) => void): Receiver {
  return open(
    `a raw IPv${version} socket for protocol ${protocol}`,
    AF[version],
    SOCK_RAW,
    protocol,
    (fd) => {
      if (version === 6) {
        for (const option of [IPV6.recvpktinfo, IPV6.recvhoplimit, IPV6.flowinfo])
          setOption(fd, IPPROTO_IPV6, option, 1);
        return receiver(fd, (slots, n) => receive(ipv6Arrival(slots, n, protocol)));
      }
      setOption(fd, IPPROTO_IP, IP_PKTINFO, 1);
      return receiver(fd, (slots, n) => {
        const link = slots.view.getInt32(slots.controlAt(n) + CONTROL_AT.data, LITTLE_ENDIAN);
        receive({ bytes: datagramOf(slots, n), link });
      });
    },
  );
}

const name = new Uint8Array(SOCKADDR_BYTES);
const nameView = new DataView(name.buffer);

function linkName(link: number, version: 4 | 6, station: Uint8Array): Uint8Array {
  name.fill(0);
  nameView.setUint16(0, AF.packet, LITTLE_ENDIAN);
  nameView.setUint16(NAME_AT.etherType, ETHER_TYPE[version]);
  nameView.setInt32(NAME_AT.link, link, LITTLE_ENDIAN);
  name[NAME_AT.hardwareLength] = station.length;
  name.set(station, NAME_AT.hardware);
  return name;
}

export interface LinkTap {
  readonly version: 4 | 6;
  /** Without one, every interface. */
  readonly device?: string;
  /** Also frames for other stations. It needs a device. */
  readonly promiscuous?: boolean;
  /** Only packets with this Protocol or first Next Header. */
  readonly protocol?: number;
}

/** A copy of the IP packets that arrive on a link, unchecked and perhaps padded. The kernel handles them too. */
export function receiveOnLink(tap: LinkTap, receive: (arrival: Arrival) => void): Receiver {
  // With protocol 0 nothing arrives until the socket is bound, by when it has its filter.
  return open('a packet socket', AF.packet, SOCK_DGRAM, 0, (fd) => {
    const link = tap.device === undefined ? 0 : linkIndex(tap.device);
    if (tap.protocol !== undefined)
      keepOnlyByte(fd, tap.version === 4 ? IPV4_AT.protocol : IPV6_AT.nextHeader, tap.protocol);
    bind(fd, linkName(link, tap.version, new Uint8Array()), SOCKADDR_BYTES);
    if (tap.promiscuous) {
      const request = new DataView(new ArrayBuffer(16));
      request.setInt32(0, link, LITTLE_ENDIAN);
      request.setUint16(4, PACKET_MR_PROMISC, LITTLE_ENDIAN);
      setOption(fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, new Uint8Array(request.buffer));
    }
    return receiver(fd, (slots, n) => {
      const [at, { bytes, view }] = [slots.nameAt(n), slots];
      const overheard = bytes[at + NAME_AT.packetType] === PACKET_OTHERHOST;
      if (overheard && !tap.promiscuous) return;
      const station = bytes.subarray(
        at + NAME_AT.hardware,
        at + NAME_AT.hardware + bytes[at + NAME_AT.hardwareLength]!,
      );
      receive({
        bytes: datagramOf(slots, n),
        link: view.getInt32(at + NAME_AT.link, LITTLE_ENDIAN),
        station,
        overheard,
      });
    });
  });
}

export interface RawRoute {
  readonly protocol: number;
  readonly destination: Uint8Array;
  /** Without one, the kernel chooses. */
  readonly source: Uint8Array | undefined;
  readonly hopLimit: number;
}

/** Sends the payloads of a routing protocol to one address. The kernel adds the header, and fragments. */
export function openRawSender(
  { protocol, destination, source, hopLimit }: RawRoute,
  refused: (code: string) => void,
): Closable & { send(payload: Uint8Array): void } {
  const version = destination.length === 4 ? 4 : 6;
  return open(`a raw socket for protocol ${protocol}`, AF[version], SOCK_RAW, protocol, (fd) => {
    // It is given a copy of what arrives too, which nobody reads.
    setOption(fd, SOL_SOCKET, SO.rcvbuf, 0);
    setHopLimit(fd, version, hopLimit);
    markAsControl(fd, version);
    if (source) bind(fd, encodeSocketAddress(source, 0), SOCKADDR_BYTES);
    const [sender, address] = [new DatagramSender(fd, refused), encodeSocketAddress(destination, 0)];
    return { send: (payload) => sender.send(payload, address), close: () => sender.close() };
  });
}

/** Sends IP packets as they are, unfragmented. Each kind of socket is opened when it is first needed. */
export class PacketSender implements Closable {
  readonly #refused: (code: string) => void;
  readonly #mark: number;
  readonly #senders: Partial<Record<keyof typeof AF, DatagramSender>> = {};

  /** `refused` gets the error code of each packet that the kernel does not take. Routing rules can match `mark`. */
  constructor(refused: (code: string) => void, mark = 0) {
    this.#refused = refused;
    this.#mark = mark;
  }

  /** The kernel routes it as it would a packet to `toward`. Only a link-local IPv6 address needs `link`. */
  send(packet: Uint8Array, toward = destinationOf(packet), link = 0): void {
    const version = packet[0]! >> 4 === 4 ? 4 : 6;
    if ((toward.length === 4) !== (version === 4)) return this.#refused('EAFNOSUPPORT');
    name.fill(0);
    nameView.setUint16(0, AF[version], LITTLE_ENDIAN);
    name.set(toward, version === 4 ? NAME_AT.ipv4 : NAME_AT.ipv6);
    nameView.setInt32(NAME_AT.scope, link, LITTLE_ENDIAN);
    (this.#senders[version] ??= this.#open(version, SOCK_RAW, IPPROTO_RAW)).send(packet, name);
  }

  /** In a frame to a hardware address, past the kernel's routing. */
  transmit(packet: Uint8Array, link: number, station: Uint8Array): void {
    const sender = (this.#senders.packet ??= this.#open('packet', SOCK_DGRAM, 0));
    sender.send(packet, linkName(link, packet[0]! >> 4 === 4 ? 4 : 6, station));
  }

  close(): void {
    for (const sender of Object.values(this.#senders)) sender.close();
  }

  #open(kind: keyof typeof AF, type: number, protocol: number): DatagramSender {
    return open('a socket to send packets', AF[kind], type, protocol, (fd) => {
      setOption(fd, SOL_SOCKET, SO.broadcast, 1);
      if (this.#mark !== 0) setOption(fd, SOL_SOCKET, SO.mark, this.#mark);
      return new DatagramSender(fd, this.#refused);
    });
  }
}
