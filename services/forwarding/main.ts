/** A forwarding shard: one slice of the FIB, and one share of the packets. */
import * as Effect from 'effect/Effect';
import { ActorError, type Actor } from '../../shared/actor/launch.ts';
import { WorkLoop } from '../../shared/actor/work-loop.ts';
import { onDirect } from '../../shared/bus/direct.ts';
import { joinCluster } from '../../shared/bus/join.ts';
import type { Member } from '../../shared/bus/member.ts';
import { Control } from '../../shared/control/control.ts';
import { fibPage } from '../../shared/fib/fib-pages.ts';
import { FIB_TOPIC, KERNEL_TOPIC, type KernelMessage } from '../../shared/fib/kernel-feed.ts';
import type { LinkMessage } from '../../shared/rib/link/messages.ts';
import type { RouteTable } from '../../shared/rib/route-table.ts';
import { createLogger, messageOf } from '../../shared/telemetry/log.ts';
import type { Sample } from '../../shared/telemetry/metrics.ts';
import { startTelemetry } from '../../shared/telemetry/start.ts';
import type { Telemetry } from '../../shared/telemetry/telemetry.ts';
import { ShardPackets } from './packets.ts';
import { Shard, type EdgeLink } from './shard.ts';

function serve(member: Member, shard: Shard): WorkLoop {
  // After a defect the tables cannot be trusted. Exiting costs nothing: the kernel goes on forwarding.
  const loop = new WorkLoop(shard, (error) => {
    throw error;
  });
  const waking =
    <Values extends unknown[]>(handler: (...values: Values) => void) =>
    (...values: Values): void => {
      loop.wake();
      handler(...values);
    };
  member.onChange(waking(() => shard.followRoster()));
  member.onBeat(() => shard.heartbeat());
  member.bus.onUp(() => shard.heartbeat());
  onDirect(
    member,
    waking((from: string, message: LinkMessage) => shard.selected.receive(from, message)),
  );
  onDirect(
    member,
    waking((from: string, message: KernelMessage) => shard.receiveKernel(from, message)),
    KERNEL_TOPIC,
  );
  onDirect(
    member,
    waking((from: string, message: LinkMessage) => shard.receiveWant(from, message)),
    FIB_TOPIC,
  );
  return loop;
}

/** Of several edges, the first by name is the one that is shown. */
function answerQueries(member: Member, shard: Shard, telemetry: Telemetry): void {
  const shown = (): EdgeLink | undefined => {
    const edges = member.roster.known().filter(({ id }) => shard.edges.has(id));
    return shard.edges.get(edges.sort((a, b) => a.name.localeCompare(b.name))[0]?.id ?? '');
  };
  const tables = (): RouteTable[] => shown()?.fib.slice.map(({ table }) => table) ?? [];
  member.answer('actors', () => [
    member.view({ prefixes: tables().reduce((sum, { paths }) => sum + paths, 0) }),
  ]);
  member.answer('fib', (query) => {
    const fib = shown()?.fib;
    if (!fib) throw new Error(`${member.self.name} has no edge to forward for`);
    return fibPage(fib, query);
  });
  telemetry.measure(() =>
    tables().map(({ family, paths }): Sample => ['mirrorball_fib_prefixes', paths, { family: family.name }]),
  );
}

export const actor: Actor = Effect.fnUntraced(function* (launch) {
  if (!launch.config.forwarding)
    return yield* Effect.fail(
      new ActorError('A forwarding shard needs a "forwarding" section in the configuration.'),
    );
  const log = createLogger(launch.name, launch.config.log.level);
  const member = yield* joinCluster(launch, 'forwarding', log);
  const telemetry = yield* startTelemetry(launch, member, log);
  const shard = new Shard(member, launch.config);
  const loop = serve(member, shard);
  const packets = new ShardPackets({ member, log, telemetry }, shard);
  yield* Effect.addFinalizer(() => Effect.sync(() => [loop.stop(), packets.close()]));
  answerQueries(member, shard, telemetry);
  new Control(member, launch, log).config.onChange((config) => {
    shard.configure(config);
    void packets
      .configure(config)
      .catch((error) => log.error('a protocol cannot start', { reason: messageOf(error) }))
      .then(() => loop.wake());
  });
  yield* Effect.tryPromise({
    try: () => packets.configure(launch.config),
    catch: (error) => new ActorError(messageOf(error)),
  });
});
