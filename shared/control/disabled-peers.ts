/** The peers that an operator has shut down, as a control document. */
import { ControlDocument } from '../bus/documents.ts';
import type { Member } from '../bus/member.ts';
import type { Logger } from '../telemetry/log.ts';

/** By canonical address. The message is what the peer was told (RFC 9003). */
export type DisabledPeers = Readonly<Record<string, { readonly message: string | null }>>;

export function openDisabledPeers(member: Member, log: Logger): ControlDocument<DisabledPeers> {
  return new ControlDocument(member, 'disabled', log);
}
