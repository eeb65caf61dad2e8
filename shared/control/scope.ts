/** Which settings are the cluster's, which belong to one file's processes, and which are fixed while they run. */
import { isDeepStrictEqual } from 'node:util';
import { hashOf } from '../bus/edition.ts';
import { pack } from '../bus/envelope.ts';
import type { BgpConfig, Config } from '../config/model.ts';

export type SharedConfig = Omit<Config, 'api' | 'nats' | 'edge' | 'forwarding' | 'telemetry' | 'bgp'> & {
  readonly bgp: Omit<BgpConfig, 'listen'>;
};

export function sharedPart(whole: Config): SharedConfig {
  const {
    api: _api,
    nats: _nats,
    edge: _edge,
    forwarding: _forwarding,
    telemetry: _telemetry,
    ...config
  } = whole;
  const { listen: _listen, ...bgp } = config.bgp;
  return { ...config, bgp };
}

export function withSharedPart(local: Config, shared: SharedConfig): Config {
  return { ...local, ...shared, bgp: { ...shared.bgp, listen: local.bgp.listen } };
}

export function fingerprintOf(shared: SharedConfig): string {
  return hashOf(pack(shared));
}

/** A mapping, or a list of named things as one. Undefined for a value that is compared whole. */
function membersOf(value: unknown): Map<string, unknown> | undefined {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return undefined;
  if (!Array.isArray(value)) return new Map(Object.entries(value));
  return value.every((item) => typeof item?.name === 'string')
    ? new Map(value.map((item) => [item.name, item]))
    : undefined;
}

function changedKeys(path: string, before: unknown, after: unknown): string[] {
  if (isDeepStrictEqual(before, after)) return [];
  const [old, next] = [membersOf(before), membersOf(after)];
  if (!old || !next)
    return [path + (before === undefined ? ' (added)' : after === undefined ? ' (removed)' : '')];
  const keys = [...new Set([...old.keys(), ...next.keys()])];
  // In the file, a peer's settings stand directly under its name.
  const pathTo = (key: string): string => (key === 'settings' ? path : path ? `${path}.${key}` : key);
  const changed = keys.flatMap((key) => changedKeys(pathTo(key), old.get(key), next.get(key)));
  return changed.length === 0 && Array.isArray(before) ? [`${path} (reordered)`] : changed;
}

export function changedSettings(running: SharedConfig, next: SharedConfig): string[] {
  return changedKeys('', running, next);
}

/** Every stored route and every other setting depends on who the router is. Returns a sentence if that differs. */
export function identityConflict(running: SharedConfig, next: SharedConfig): string | undefined {
  const keys = changedKeys('router', running.router, next.router);
  if (keys.length === 0) return undefined;
  return `${keys.join(', ')} cannot change while the router runs. Stop every actor, and start them with the new file.`;
}

/** The keys that differ, and that a process reads only as it starts. */
export function awaitingRestart(started: Config, next: Config): string[] {
  const sections = Object.keys(started).filter((key) => !(key in sharedPart(started)));
  return sections.flatMap((key) => changedKeys(key, Reflect.get(started, key), Reflect.get(next, key)));
}
