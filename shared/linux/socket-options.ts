/** The system calls for TCP sockets that Node lacks. Each throws an error with a `code` if the system refuses. */
import type { Server, Socket } from 'node:net';
import { endianness } from 'node:os';
import { systemCall } from './libc.ts';

export const IPPROTO_IP = 0;
export const IPPROTO_TCP = 6;
export const IPPROTO_IPV6 = 41;
export const LITTLE_ENDIAN = endianness() === 'LE';

const AF_INET = 2;
const AF_INET6 = 10;
const SOCK_STREAM = 1;
export const SOCK_NONBLOCK = 0o4000;
export const SOCK_CLOEXEC = 0o2_000_000;
const SOL_SOCKET = 1;
const SO_REUSEADDR = 2;
const IPV6_V6ONLY = 26;
/** `struct sockaddr_in6`, which is the longer one, and where each kind has its address. */
const SOCKADDR_BYTES = 28;
const PORT_AT = 2;
const IPV4_ADDRESS_AT = 4;
const IPV6_ADDRESS_AT = 8;

export const socket = systemCall('int socket(int, int, int)');
export const bind = systemCall('int bind(int, const void *, unsigned int)');
const setsockopt = systemCall('int setsockopt(int, int, int, const void *, unsigned int)');
const getsockopt = systemCall('int getsockopt(int, int, int, void *, void *)');

export function descriptorOf(owner: Socket | Server): number {
  const fd: unknown = Reflect.get(owner, '_handle')?.fd;
  if (typeof fd !== 'number' || fd < 0) throw new Error('the socket is closed');
  return fd;
}

export function setOption(fd: number, level: number, option: number, value: number | Uint8Array): void {
  const bytes = typeof value === 'number' ? Int32Array.of(value) : value;
  setsockopt(fd, level, option, bytes, bytes.byteLength);
}

export function getOption(fd: number, level: number, option: number, maxBytes: number): Uint8Array {
  const [value, length] = [new Uint8Array(maxBytes), Uint32Array.of(maxBytes)];
  getsockopt(fd, level, option, value, length);
  return value.subarray(0, length[0]);
}

export function encodeSocketAddress(address: Uint8Array, port: number): Uint8Array {
  const bytes = new Uint8Array(SOCKADDR_BYTES);
  const view = new DataView(bytes.buffer);
  view.setUint16(0, address.length === 4 ? AF_INET : AF_INET6, LITTLE_ENDIAN);
  view.setUint16(PORT_AT, port);
  bytes.set(address, address.length === 4 ? IPV4_ADDRESS_AT : IPV6_ADDRESS_AT);
  return bytes;
}

/** A descriptor for Node to adopt, once it has the options that must be there before the first packet. */
export function createTcpSocket(ipVersion: 4 | 6): number {
  return socket(ipVersion === 4 ? AF_INET : AF_INET6, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

/** As Node binds a server. */
export function bindListener(fd: number, address: Uint8Array, port: number, ipv6Only: boolean): void {
  setOption(fd, SOL_SOCKET, SO_REUSEADDR, 1);
  if (address.length > 4) setOption(fd, IPPROTO_IPV6, IPV6_V6ONLY, Number(ipv6Only));
  bind(fd, encodeSocketAddress(address, port), SOCKADDR_BYTES);
}
