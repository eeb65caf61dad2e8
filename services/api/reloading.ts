/** Reloads, and dry runs of them, across the cluster. */
import { randomUUID } from 'node:crypto';
import type { Difference, EdgeDifference, ReloadReport } from '../../shared/api/changes.ts';
import type { ControlDocument } from '../../shared/bus/documents.ts';
import type { Member } from '../../shared/bus/member.ts';
import type { FileStatus } from '../../shared/bus/queries.ts';
import type { Presence } from '../../shared/bus/roster.ts';
import type { Config } from '../../shared/config/model.ts';
import { quoted } from '../../shared/config/read/problem.ts';
import { checkRoutingConfig } from '../../shared/config/resolved/config.ts';
import type { Candidate } from '../../shared/control/candidates.ts';
import type { Control } from '../../shared/control/control.ts';
import {
  changedSettings,
  identityConflict,
  type SharedConfig,
  sharedPart,
} from '../../shared/control/scope.ts';
import { messageOf } from '../../shared/telemetry/log.ts';
import { ask, knownEdges, requireBus } from './cluster.ts';
import { Refusal } from './refusal.ts';

/** Within the time for which a command waits for the API. */
const WORK_MS = 25_000;
const CANDIDATE_LIFE_MS = 120_000;
export const MAX_CANDIDATES = 4;

export function tooManyDiffs(): Refusal {
  return new Refusal('unavailable', `${MAX_CANDIDATES} diffs are already running. Try again shortly.`);
}

async function askFiles(member: Member, owners: readonly Presence[], force: boolean): Promise<FileStatus[]> {
  const statuses = await Promise.all(owners.map((owner) => ask(member, owner, 'reload', { force }, WORK_MS)));
  const errors = new Set(statuses.flatMap(({ error }) => error ?? []));
  if (errors.size > 0) throw new Refusal('conflict', [...errors].join('\n'));
  return statuses;
}

/** Files that have changed apply. Unchanged ones apply only if all agree: otherwise some are out of date. */
export async function reload(member: Member, { config: { document } }: Control): Promise<ReloadReport> {
  requireBus(member);
  const newest = async (): Promise<{ serial: number; fingerprint: string } | undefined> =>
    (await document.read())?.history.at(-1);
  const owners = member.roster.live().filter(({ file }) => file);
  if (owners.length === 0)
    throw new Refusal('unavailable', 'No actor that has a file is running. Try again shortly.');
  const before = await newest();
  const statuses = await askFiles(member, owners, false);
  const [only, ...others] = new Set(statuses.map(({ fingerprint }) => fingerprint));
  if (others.length === 0 && only !== (await newest())?.fingerprint) await askFiles(member, owners, true);
  const after = await newest();
  return {
    revision: after?.serial ?? 0,
    changed: after?.serial !== before?.serial,
    files: statuses.map(({ file, fingerprint, needsRestart }, n) => ({
      actor: owners[n]!.name,
      file,
      running: fingerprint === after?.fingerprint,
      needsRestart,
    })),
  };
}

function candidateOf(running: SharedConfig, body: unknown): { config: SharedConfig; settings: string[] } {
  try {
    if (!(body as Partial<Config> | null)?.bgp) throw new Error('"bgp" is missing');
    const config = sharedPart(body as Config);
    const missing = Object.keys(running).find((key) => !(key in config));
    if (missing) throw new Error(`"${missing}" is missing`);
    const unknown = Object.keys(config).find((key) => !Object.hasOwn(running, key));
    if (unknown !== undefined) throw new Error(`${quoted(unknown)} is not one of its keys`);
    // The sections of other protocols are only compared, here. No actor is given them.
    const checked = checkRoutingConfig(config);
    return { config: { ...running, ...checked }, settings: changedSettings(running, config) };
  } catch (error) {
    const advice = 'Send the output of "mirrorball check --json", from the release that the router runs.';
    throw new Refusal('badRequest', `This is not a configuration (${messageOf(error)}). ${advice}`);
  }
}

export async function diff(
  member: Member,
  control: Control,
  candidates: ControlDocument<readonly Candidate[]>,
  body: unknown,
): Promise<Difference> {
  const edges = knownEdges(member);
  await control.config.document.read();
  const running = sharedPart(control.config.current);
  const { config, settings } = candidateOf(running, body);
  const conflict = identityConflict(running, config);
  if (conflict) throw new Refusal('conflict', conflict);
  const id = randomUUID();
  const others = (list: readonly Candidate[] = []): Candidate[] =>
    list.filter((each) => each.id !== id && each.expiresAt > Date.now());
  let parts: EdgeDifference[];
  try {
    await candidates.update((list) => {
      if (others(list).length < MAX_CANDIDATES)
        return [...others(list), { id, config, expiresAt: Date.now() + CANDIDATE_LIFE_MS }];
      throw tooManyDiffs();
    });
    parts = await Promise.all(edges.map((edge) => ask(member, edge, 'diff', { id }, WORK_MS)));
  } finally {
    candidates.update(others).catch(() => {});
  }
  const byAddress = (a: { address: string }, b: { address: string }): number =>
    a.address.localeCompare(b.address, 'en', { numeric: true });
  return {
    settings,
    sessions: parts.flatMap(({ sessions }) => sessions).sort(byAddress),
    routes: parts.flatMap(({ routes }) => routes).sort(byAddress),
    omitted: parts.reduce((sum, { omitted }) => sum + omitted, 0),
  };
}
