/** What the API answers about reloads and peer commands. Field names here are public. */

export interface FileReport {
  /** The actor that was started with the file. */
  readonly actor: string;
  readonly file: string;
  /** Whether the cluster runs what this file says. */
  readonly running: boolean;
  /** Keys that differ from those that the actor started with, and that only a restart applies. */
  readonly needsRestart: readonly string[];
}

export interface ReloadReport {
  readonly revision: number;
  /** False too if the change had already been noticed and applied. */
  readonly changed: boolean;
  readonly files: readonly FileReport[];
}

export interface SessionReset {
  readonly address: string;
  /** `close` is for a peer that is no longer configured. */
  readonly action: 'reset' | 'close';
  readonly reason: string;
  /** How many of its routes are accepted now. */
  readonly routes: number;
}

type Change = 'added' | 'removed' | 'changed';

export interface RouteDifference extends Readonly<Record<Change, number>> {
  readonly sample: readonly { readonly prefix: string; readonly change: Change }[];
}

export interface PeerDifference {
  readonly address: string;
  readonly received: RouteDifference;
  readonly sent: RouteDifference;
}

export interface EdgeDifference {
  readonly sessions: readonly SessionReset[];
  readonly routes: readonly PeerDifference[];
  /** Entries of the two lists that are left out, for their size. */
  readonly omitted: number;
}

export interface Difference extends EdgeDifference {
  /** The keys that differ from the running configuration. */
  readonly settings: readonly string[];
}

export const PEER_ACTIONS = ['reset', 'refresh', 'disable', 'enable'] as const;
export const REFRESH_DIRECTIONS = ['both', 'in', 'out'] as const;

export type PeerAction = (typeof PEER_ACTIONS)[number];
export type RefreshDirection = (typeof REFRESH_DIRECTIONS)[number];

export interface PeerOutcome {
  readonly address: string;
  /** Whether it had a session when the command came. */
  readonly established: boolean;
}
