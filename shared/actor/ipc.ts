/** What a supervisor and its child say to each other over Node's IPC channel. */
import type { ActorRole, Launch } from './launch.ts';

export type ToChild =
  | { readonly type: 'launch'; readonly role: ActorRole; readonly launch: Launch }
  | { readonly type: 'ping' }
  /** From an edge's listener to a worker: the neighbours that are now its own. */
  | { readonly type: 'neighbors'; readonly addresses: readonly string[] }
  /** From an edge's listener to a worker, with the socket. */
  | { readonly type: 'connection' };

export type FromChild =
  | { readonly type: 'started' }
  | { readonly type: 'failed'; readonly reason: string }
  | { readonly type: 'pong' }
  /** From a worker: the peers that it has a connection or routes of, after taking so many connections. */
  | { readonly type: 'holding'; readonly addresses: readonly string[]; readonly taken: number };
