/** A lab: a topology, and a story that is told on it. */
import type { Settings } from '../shared/config/overlay.ts';

export const LIMITS = { routers: 16, links: 64, steps: 100, seconds: 600 } as const;

export type Version = 4 | 6;

export interface LabRouter {
  readonly name: string;
  /** From 1, in the order of the file. Its addresses are made from this. */
  readonly number: number;
  readonly asn: number;
  /** Whether it is BIRD, and not this program. */
  readonly bird: boolean;
  /** Laid over the generated configuration. */
  readonly config: Settings;
}

export interface LabLink {
  readonly ends: readonly [string, string];
  readonly number: number;
  readonly bgp: boolean;
  readonly idrp: boolean;
  readonly mtu: number;
}

/** Traffic from the host behind one router to the host behind another. */
export interface Trial {
  readonly do: 'ping' | 'tcp';
  readonly from: string;
  readonly to: string;
  readonly version: Version;
  readonly port: number;
  readonly bytes: number;
  readonly ttl: number;
  readonly dontFragment: boolean;
  readonly arrives: boolean;
  /** The routers that it must pass, as far as it gets. */
  readonly path: readonly string[] | null;
  /** The IP protocol that it must have on the first link. */
  readonly carrier: number | null;
  readonly prints: string;
}

/** A router on a medium goes to another place. */
export interface Move {
  readonly do: 'move';
  readonly router: string;
  /** Those that it then hears and is heard by, and those that it only hears. */
  readonly near: readonly string[];
  readonly hears: readonly string[];
}

export type Action =
  | Trial
  | Move
  | { readonly do: 'cut' | 'restore'; readonly ends: readonly [string, string] }
  | { readonly do: 'kill'; readonly router: string }
  | { readonly do: 'configure'; readonly router: string; readonly config: Settings }
  | { readonly do: 'ask'; readonly router: string; readonly command: string; readonly prints: string };

export type Step = Action & { readonly say: string; readonly within: number };

export interface Lab {
  readonly description: string;
  readonly versions: readonly Version[];
  /** Files with random contents, beside the routers' configurations. */
  readonly secrets: readonly string[];
  readonly routers: readonly LabRouter[];
  readonly links: readonly LabLink[];
  /** Whether the routers are DSR nodes on one medium. The links are then the pairs that are in range at first. */
  readonly medium: boolean;
  readonly story: readonly Step[];
}
