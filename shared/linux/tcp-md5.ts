/** TCP MD5 signatures (RFC 2385), which the kernel makes and checks. */
import type { Prefix } from '../net/address.ts';
import { encodeSocketAddress, IPPROTO_TCP, LITTLE_ENDIAN, setOption } from './socket-options.ts';

export const MAX_KEY_BYTES = 80;

const TCP_MD5SIG_EXT = 32;
const TCP_MD5SIG_FLAG_PREFIX = 1;
/** `struct tcp_md5sig`, after its address. */
const FLAGS_AT = 128;
const PREFIX_LENGTH_AT = 129;
const KEY_LENGTH_AT = 130;
const KEY_AT = 136;
const IPV4_MAPPED = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff];

/** Sets the key for peers within `prefix`, or with an empty one removes it. `socketVersion` is the socket's own. */
export function setMd5Key(fd: number, socketVersion: 4 | 6, { address, length }: Prefix, key: string): void {
  // An IPv6 socket takes IPv4 peers as mapped addresses, but with their IPv4 length.
  const mapped = socketVersion === 6 && address.length === 4;
  const option = new Uint8Array(KEY_AT + MAX_KEY_BYTES);
  option.set(encodeSocketAddress(mapped ? Uint8Array.of(...IPV4_MAPPED, ...address) : address, 0));
  option[FLAGS_AT] = TCP_MD5SIG_FLAG_PREFIX;
  option[PREFIX_LENGTH_AT] = length;
  const { written } = new TextEncoder().encodeInto(key, option.subarray(KEY_AT));
  new DataView(option.buffer).setUint16(KEY_LENGTH_AT, written, LITTLE_ENDIAN);
  setOption(fd, IPPROTO_TCP, TCP_MD5SIG_EXT, option);
}
