/** What a supervisor and its child say to each other over Node's IPC channel. */
import type { ActorRole, Launch } from './launch.ts';

export type ToChild =
  { readonly type: 'launch'; readonly role: ActorRole; readonly launch: Launch } | { readonly type: 'ping' };

export type FromChild =
  | { readonly type: 'started' }
  | { readonly type: 'failed'; readonly reason: string }
  | { readonly type: 'pong' };
