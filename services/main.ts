#!/usr/bin/env node
/** The entry of every process, and the one file that knows several services. A process loads only its own part. */
import type { ActorTable } from '../shared/actor/launch.ts';
import type { Services } from './cli/start.ts';

const actors: ActorTable = {
  edge: () => import('./edge/main.ts'),
  rib: () => import('./rib/main.ts'),
  forwarding: () => import('./forwarding/main.ts'),
  'policy-gateway': () => import('./policy-gateway/main.ts'),
  'route-server': () => import('./route-server/main.ts'),
  api: () => import('./api/main.ts'),
  dsr: () => import('./dsr/main.ts'),
};

// `mirrorball actor NAME` is how the supervisor starts a child. The name is there for `ps`.
if (process.argv[2] === 'actor' && process.send) {
  const { hostActor } = await import('./actor/main.ts');
  hostActor(actors);
} else if (process.argv[2] === 'loadtest-worker' && process.send) {
  (await import('../loadtest/worker/main.ts')).serveAsWorker();
} else {
  const services: Services = { actors, supervisor: () => import('./supervisor/main.ts') };
  const running = process.argv[2] === 'run' && (await import('./cli/plain-run.ts')).runPlainly(services);
  if (!running) (await import('./cli/main.ts')).runCommandLine(services);
}
