/** The routes of `mirrorball announce`, as a control document. */
import { ControlDocument } from '../bus/documents.ts';
import type { Member } from '../bus/member.ts';
import type { OwnAttributes } from '../config/routing-model.ts';
import type { Logger } from '../telemetry/log.ts';

export const MAX_ANNOUNCED = 50_000;

export interface RouteGroup {
  readonly attributes: OwnAttributes;
  readonly prefixes: readonly string[];
}

/** A prefix is in at most one group. */
export interface Announcements {
  readonly version: 1;
  readonly groups: readonly RouteGroup[];
}

export function openAnnouncements(member: Member, log: Logger): ControlDocument<Announcements> {
  return new ControlDocument(member, 'announcements', log);
}

export function prefixesOf(announced: Announcements | undefined): string[] {
  return announced?.groups.flatMap(({ prefixes }) => prefixes) ?? [];
}

export function withdrawn(before: Announcements | undefined, prefixes: readonly string[]): Announcements {
  const gone = new Set(prefixes);
  const groups = (before?.groups ?? [])
    .map((group) => ({ ...group, prefixes: group.prefixes.filter((prefix) => !gone.has(prefix)) }))
    .filter((group) => group.prefixes.length > 0);
  return { version: 1, groups };
}

/** Replaces what was announced for those prefixes. */
export function announced(before: Announcements | undefined, added: RouteGroup): Announcements {
  const { groups } = withdrawn(before, added.prefixes);
  const wanted = JSON.stringify(added.attributes);
  const alike = groups.find(({ attributes }) => JSON.stringify(attributes) === wanted);
  const prefixes = [...new Set([...(alike?.prefixes ?? []), ...added.prefixes])];
  return { version: 1, groups: [...groups.filter((group) => group !== alike), { ...added, prefixes }] };
}
