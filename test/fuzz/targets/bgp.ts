import { fuzzRoutes } from '../bgp-routes.ts';
import { fuzzSessions } from '../bgp-sessions.ts';
import type { Case } from '../case.ts';

export function fuzz(run: Case): void {
  if (run.oneIn(2)) fuzzSessions(run);
  else fuzzRoutes(run);
}
