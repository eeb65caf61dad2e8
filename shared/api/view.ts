/** One description of a table, from which its command, its columns, its HTTP route and that route's schema are made. */
import type { Member } from '../bus/member.ts';
import type { Role } from '../bus/views.ts';
import type { Config } from '../config/model.ts';

export interface Field {
  readonly type: 'text' | 'texts' | 'integer' | 'integers' | 'number' | 'flag';
  readonly nullable?: true;
  /** Of its column. Without one, the field is only in the JSON. */
  readonly title?: string;
}

export interface ProtocolView<Key extends string = string> {
  /** Also its section of the configuration. Without that section, there are no rows. */
  readonly protocol: keyof Config;
  readonly name: string;
  /** Completes "List ...". */
  readonly summary: string;
  /** Every live actor of this role is asked, and their rows are joined. */
  readonly role: Role;
  readonly fields: Readonly<Record<Key, Field>>;
}

export function pathOf({ protocol, name }: ProtocolView): `/v1/${string}` {
  return `/v1/${protocol}/${name}`;
}

/** A page must fit one message of the bus, 1 MiB. */
export const VIEW_PAGE_ROWS = 200;

/** Once for each actor, with its views by name. The pages after the first are cut from the same rows. */
export function answerViews(member: Member, views: Readonly<Record<string, () => readonly object[]>>): void {
  const unfinished = new Map<string, readonly object[]>();
  member.answer('view', ({ name, start }) => {
    const rows = (start > 0 ? unfinished.get(name) : undefined) ?? views[name]?.() ?? [];
    if (rows.length >= start + VIEW_PAGE_ROWS) unfinished.set(name, rows);
    else unfinished.delete(name);
    return rows.slice(start, start + VIEW_PAGE_ROWS);
  });
}
