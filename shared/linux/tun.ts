/** A TUN device. It goes, with its addresses and routes, when it is closed or its process dies. */
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { IPV6_AT, isIpv4, uint16At } from '../net/ip.ts';
import { needing } from './capability.ts';
import { MAX_DATAGRAM_BYTES, watchDescriptor, type Closable } from './datagrams.ts';
import { systemCall } from './libc.ts';
import { linkIndex, type Arrival } from './packet-sockets.ts';
import { LITTLE_ENDIAN } from './socket-options.ts';

const READ_WRITE_NONBLOCK = 0o4002;
const TUNSETIFF = 0x4004_54ca;
/** IFF_TUN, IFF_NO_PI and IFF_TUN_EXCL, which refuses a device that someone else has made. */
const FLAGS = 0x1 | 0x1000 | 0x8000;
/** `struct ifreq`. */
const REQUEST_BYTES = 40;
const FLAGS_AT = 16;
const LINK_SCOPE_MULTICAST = 0xff02;
const PACKETS_PER_TURN = 512;

const ioctl = systemCall('int ioctl(int, unsigned long, void *)');
const read = systemCall('long read(int, void *, size_t)');
const write = systemCall('long write(int, const void *, size_t)');

function create(name: string): number {
  const request = Buffer.alloc(REQUEST_BYTES);
  request.write(name, 0, FLAGS_AT - 1);
  new DataView(request.buffer).setUint16(FLAGS_AT, FLAGS, LITTLE_ENDIAN);
  const fd = openSync('/dev/net/tun', READ_WRITE_NONBLOCK);
  try {
    ioctl(fd, TUNSETIFF, request);
    return fd;
  } catch (error) {
    closeSync(fd);
    throw error;
  }
}

/** What is delivered has any source address, this host's included. */
function acceptEverySource(name: string): void {
  try {
    writeFileSync(`/proc/sys/net/ipv4/conf/${name}/rp_filter`, '0');
    writeFileSync(`/proc/sys/net/ipv4/conf/${name}/accept_local`, '1');
  } catch {
    // A container may not write these, and then has its namespace's defaults.
  }
}

/** The kernel greets every new link with router solicitations and multicast reports. */
function isLinkChatter(packet: Uint8Array): boolean {
  return !isIpv4(packet) && uint16At(packet, IPV6_AT.destination) === LINK_SCOPE_MULTICAST;
}

export class Tun implements Closable {
  readonly link: number;
  readonly #fd: number;
  readonly #watch: Closable;

  /** It starts down. `receive` gets each packet that the kernel routes into it, and must not throw. */
  constructor(name: string, receive: (arrival: Arrival) => void) {
    const fd = (this.#fd = needing('CAP_NET_ADMIN', `create the TUN device ${name}`, () => create(name)));
    const link = (this.link = linkIndex(name));
    const buffer = new Uint8Array(MAX_DATAGRAM_BYTES);
    acceptEverySource(name);
    this.#watch = watchDescriptor(fd, () => {
      try {
        for (let left = PACKETS_PER_TURN; left > 0; left--) {
          const bytes = buffer.subarray(0, read(fd, buffer, buffer.length));
          if (!isLinkChatter(bytes)) receive({ bytes, link });
        }
        return true;
      } catch (error) {
        // Anything else means that the device has been deleted.
        return (error as NodeJS.ErrnoException).code === 'EAGAIN';
      }
    });
  }

  /** The kernel takes the packet as one that arrived on the device. @throws an error with a `code`. */
  deliver(packet: Uint8Array): void {
    write(this.#fd, packet, packet.length);
  }

  close(): void {
    this.#watch.close();
  }
}
