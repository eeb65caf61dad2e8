/** What a peer's settings ask of its socket: a signature (RFC 2385) and a time-to-live (RFC 5082). */
import { closeSync } from 'node:fs';
import { connect, Socket } from 'node:net';
import type { NeighborConfig, PeerSettings } from '../../../shared/config/model.ts';
import { hopLimitOfSyn, MAX_HOPS, setHopLimit, setLeastHopLimit } from '../../../shared/linux/hop-limit.ts';
import { createTcpSocket, descriptorOf } from '../../../shared/linux/socket-options.ts';
import { setMd5Key } from '../../../shared/linux/tcp-md5.ts';
import { parseAddress } from '../../../shared/net/address.ts';
import type { Key } from './keyring.ts';

export function ipVersionOf(address: string): 4 | 6 {
  return address.includes(':') ? 6 : 4;
}

/** The peer sends 255, and each router between us takes one off. */
function leastHopLimit({ multihop }: PeerSettings): number {
  return MAX_HOPS + 1 - (multihop ?? 1);
}

function protect(fd: number, socketVersion: 4 | 6, peer: string, settings: PeerSettings, key: Key): void {
  if (key === undefined) throw new Error('its password cannot be read');
  const address = parseAddress(peer)!;
  if (key !== null) setMd5Key(fd, socketVersion, { address, length: 8 * address.length }, key);
  if (!settings.ttlSecurity) return;
  setHopLimit(fd, ipVersionOf(peer), MAX_HOPS);
  setLeastHopLimit(fd, ipVersionOf(peer), leastHopLimit(settings));
}

/**
 * The listener has checked the signature, unless the connection was already waiting when the key was set. It cannot
 * check the time-to-live, which differs by peer, so what has arrived so far is judged by its SYN.
 * @throws if the connection must not be used.
 */
export function protectAccepted(socket: Socket, peer: string, settings: PeerSettings, key: Key): void {
  if (key === null && !settings.ttlSecurity) return;
  const fd = descriptorOf(socket);
  protect(fd, socket.remoteFamily === 'IPv6' ? 6 : 4, peer, settings, key);
  const hops = settings.ttlSecurity ? hopLimitOfSyn(fd, ipVersionOf(peer)) : undefined;
  if (hops === undefined || hops >= leastHopLimit(settings)) return;
  throw new Error(
    `its time-to-live is ${hops}, and ttlSecurity needs ${leastHopLimit(settings)}: ` +
      'turn TTL security on at the peer, or raise multihop',
  );
}

/** @throws if the socket cannot be protected. */
export function dialProtected({ address, port, localAddress, settings }: NeighborConfig, key: Key): Socket {
  const target = { host: address, port, localAddress: localAddress ?? undefined };
  if (key === null && !settings.ttlSecurity) return connect(target);
  const fd = createTcpSocket(ipVersionOf(address));
  try {
    protect(fd, ipVersionOf(address), address, settings, key);
  } catch (error) {
    closeSync(fd);
    throw error;
  }
  return new Socket({ fd, readable: true, writable: true }).connect(target);
}
