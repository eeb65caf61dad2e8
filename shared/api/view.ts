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

/** Once for each actor, with its views by name. Its rows of a view must fit one message of the bus, 1 MiB. */
export function answerViews(member: Member, views: Readonly<Record<string, () => readonly object[]>>): void {
  member.answer('view', (name) => views[name]?.() ?? []);
}
