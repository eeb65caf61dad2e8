import * as Effect from 'effect/Effect';
import type { Actor } from '../../shared/actor/launch.ts';
import { WorkLoop } from '../../shared/actor/work-loop.ts';
import { knownPaths } from '../../shared/bgp/routes/listers.ts';
import { demoteToLongLived } from '../../shared/bgp/routes/long-lived.ts';
import { directPort, onDirect } from '../../shared/bus/direct.ts';
import { joinCluster } from '../../shared/bus/join.ts';
import type { Member } from '../../shared/bus/member.ts';
import { Control } from '../../shared/control/control.ts';
import { familyNamed } from '../../shared/net/family.ts';
import { Claimant, type ClaimantPort } from '../../shared/rib/link/claimant.ts';
import type { LinkMessage } from '../../shared/rib/link/messages.ts';
import { routePage } from '../../shared/rib/route-pages.ts';
import { createLogger, type Logger } from '../../shared/telemetry/log.ts';
import { startTelemetry } from '../../shared/telemetry/start.ts';
import type { Telemetry } from '../../shared/telemetry/telemetry.ts';
import { measureRib } from './metrics.ts';
import { answerInspections } from './inspection.ts';
import { originateOn } from './origination.ts';

function claimantPort(
  member: Member,
  log: Logger,
  tracing: Telemetry,
  traceId: () => string | undefined,
): ClaimantPort {
  return {
    ...directPort(member),
    tracing,
    get introduced() {
      return member.introduced;
    },
    get partitions() {
      return member.partitions;
    },
    wallClock: Date.now,
    announce: ({ state, claim }) => {
      member.announce({ state, claim });
      log.info(state, claim ? { partition: claim.index, of: claim.count, traceId: traceId() } : {});
    },
  };
}

function answerQueries(member: Member, claimant: Claimant): void {
  member.answer('actors', () => {
    const tables = claimant.partition?.tables ?? [];
    const prefixes = tables.reduce((sum, table) => sum + table.prefixes.size, 0);
    return [member.view({ prefixes, paths: tables.reduce((sum, table) => sum + table.paths, 0) })];
  });
  member.answer('routes', (query) => {
    const table = claimant.partition?.tables[familyNamed(query.family).index];
    if (!table) throw new Error(`${member.self.name} no longer holds a partition`);
    return routePage(table, query, knownPaths(table));
  });
}

function serve(member: Member, control: Control, log: Logger, telemetry: Telemetry): WorkLoop {
  const port = claimantPort(member, log, telemetry, () => claimant.partition?.relay?.traceId);
  const originate = originateOn(member, control, log, () => loop.wake());
  const claimant: Claimant = new Claimant(port, demoteToLongLived, originate);
  // After a defect the tables cannot be trusted. Exiting costs nothing, since the edges rebuild them.
  const loop = new WorkLoop(claimant, (error) => {
    throw error;
  });
  member.onChange(() => {
    claimant.followRoster();
    loop.wake();
  });
  member.onBeat(() => claimant.heartbeat());
  member.bus.onUp(() => claimant.heartbeat());
  onDirect<LinkMessage>(member, (from, message) => {
    loop.wake();
    claimant.receive(from, message);
  });
  answerQueries(member, claimant);
  measureRib(member, claimant, telemetry);
  answerInspections(member, claimant);
  return loop;
}

export const actor: Actor = Effect.fnUntraced(function* (launch) {
  const log = createLogger(launch.name, launch.config.log.level);
  const member = yield* joinCluster(launch, 'rib', log);
  const telemetry = yield* startTelemetry(launch, member, log);
  const control = new Control(member, launch, log);
  yield* Effect.acquireRelease(
    Effect.sync(() => serve(member, control, log, telemetry)),
    (loop) => Effect.sync(() => loop.stop()),
  );
});
