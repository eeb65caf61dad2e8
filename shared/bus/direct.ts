import type { Member } from './member.ts';
import type { Roster } from './roster.ts';

export interface DirectPort<Message> {
  readonly id: string;
  readonly roster: Roster;
  now(): number;
  send(to: string, message: Message): void;
}

/** Messages from one actor to another, by default on the subject of the route feeds. */
export function directPort<Message>(member: Member, topic = 'feed'): DirectPort<Message> {
  return {
    id: member.id,
    roster: member.roster,
    now: () => performance.now(),
    send: (to, message) => member.bus.publish(`${topic}.${to}`, [member.id, message]),
  };
}

export function onDirect<Message extends { readonly kind: string }>(
  member: Member,
  handler: (from: string, message: Message) => void,
  topic = 'feed',
): void {
  member.bus.subscribe(`${topic}.${member.id}`, (body) => {
    const [from, message] = body as [string, Message];
    if (message.kind === 'batch') member.pulse.stir();
    handler(from, message);
  });
}
