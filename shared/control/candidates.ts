/** Configurations on their way from the API to the edges for a `diff`. They may be too large for one message. */
import { ControlDocument } from '../bus/documents.ts';
import type { Member } from '../bus/member.ts';
import type { Logger } from '../telemetry/log.ts';
import type { SharedConfig } from './scope.ts';

export interface Candidate {
  readonly id: string;
  readonly config: SharedConfig;
  /** By when an API that died is taken not to need it any more. */
  readonly expiresAt: number;
}

export function openCandidates(member: Member, log: Logger): ControlDocument<readonly Candidate[]> {
  return new ControlDocument(member, 'candidates', log);
}
