/** The time-to-live of a TCP socket's packets, which Node cannot set. */
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import type Koffi from 'koffi';

const IPPROTO_IP = 0;
const IP_TTL = 2;
const IPPROTO_IPV6 = 41;
const IPV6_UNICAST_HOPS = 16;

type SetOption = (fd: number, level: number, option: number, value: number) => void;

let setOption: SetOption | Error | undefined;

function loadSetOption(): SetOption | Error {
  if (process.platform !== 'linux') return new Error('this needs Linux');
  try {
    const koffi: typeof Koffi = createRequire(import.meta.url)('koffi');
    const setsockopt = koffi.load(null).func('int setsockopt(int, int, int, const void *, unsigned int)');
    return (fd, level, option, value) => {
      const bytes = Int32Array.of(value);
      if (setsockopt(fd, level, option, bytes, bytes.byteLength) !== 0) {
        throw new Error(`setsockopt failed with errno ${koffi.errno()}`);
      }
    };
  } catch (cause) {
    return new Error('the koffi package did not load; install Mirrorball again', { cause });
  }
}

function descriptorOf(socket: Socket): number {
  const fd: unknown = Reflect.get(socket, '_handle')?.fd;
  if (typeof fd !== 'number' || fd < 0) throw new Error('the socket is closed');
  return fd;
}

/**
 * `ipVersion` is that of the packets: a dual-stack socket with an IPv4 peer takes the IPv4 option.
 * @throws Error when the system cannot do it.
 */
export function setHopLimit(socket: Socket, ipVersion: 4 | 6, hops: number): void {
  setOption ??= loadSetOption();
  if (setOption instanceof Error) throw setOption;
  if (ipVersion === 4) setOption(descriptorOf(socket), IPPROTO_IP, IP_TTL, hops);
  else setOption(descriptorOf(socket), IPPROTO_IPV6, IPV6_UNICAST_HOPS, hops);
}
