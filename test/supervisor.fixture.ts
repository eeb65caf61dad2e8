/** The real command line and supervisor, over actors that only join the cluster, claim slices and hold a port. */
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import * as Effect from 'effect/Effect';
import { ActorError } from '../shared/actor/launch.ts';
import { nextTerm, sliceToServe } from '../shared/bus/claims.ts';
import { joinCluster } from '../shared/bus/join.ts';
import { createLogger } from '../shared/telemetry/log.ts';

function claimSlices(member) {
  member.onChange(() => {
    if (!member.introduced) return;
    const ribs = member.roster.live('rib');
    const slice = sliceToServe(member.id, ribs, member.partitions);
    const { claim } = member.self;
    if (slice?.index === claim?.index && slice?.count === claim?.count) return;
    const term = nextTerm(ribs, Date.now());
    member.announce({ claim: slice && { ...slice, term }, state: slice ? 'serving' : 'spare' });
  });
}

const listen = ({ port }) =>
  Effect.tryPromise({
    try: () => once(createServer().listen(port, '127.0.0.1'), 'listening'),
    catch: () => new ActorError(`Port ${port} is in use.`),
  });

const standIn = (role) => async () => ({
  actor: Effect.fnUntraced(function* (launch) {
    if (existsSync(`crash-${role}`)) throw new Error('a defect');
    if (role === 'api') yield* listen(launch.config.api.listen);
    const log = createLogger(launch.name, 'info');
    const member = yield* joinCluster(launch, role, log);
    if (role === 'rib') claimSlices(member);
    yield* Effect.addFinalizer(() => Effect.sync(() => log.info('stopping')));
  }),
});

const actors = { edge: standIn('edge'), rib: standIn('rib'), api: standIn('api') };
if (process.argv[2] === 'actor') {
  (await import('../services/actor/main.ts')).hostActor(actors);
} else {
  const supervisor = () => import('../services/supervisor/main.ts');
  (await import('../services/cli/main.ts')).runCommandLine({ actors, supervisor });
}
