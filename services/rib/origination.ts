import { Origination, type OriginationHost } from '../../shared/bgp/origination/origination.ts';
import type { ShareMessage } from '../../shared/bgp/origination/share-exchange.ts';
import { routerOf } from '../../shared/bgp/routes/router.ts';
import { directPort, onDirect } from '../../shared/bus/direct.ts';
import type { Member } from '../../shared/bus/member.ts';
import type { Control } from '../../shared/control/control.ts';
import type { Originate } from '../../shared/rib/link/originator.ts';
import { rateLimited, type Logger } from '../../shared/telemetry/log.ts';

const TOPIC = 'shares';
const WARNINGS_PER_MINUTE = 10;

/** Gives each partition of this actor the router's own routes. */
export function originateOn(
  member: Member,
  { config, announcements }: Control,
  log: Logger,
  wake: () => void,
): Originate {
  const host: OriginationHost = {
    get config() {
      return config.current;
    },
    get announced() {
      return announcements.value;
    },
    get current() {
      return announcements.current && config.document.current;
    },
    port: directPort(member, TOPIC),
    router: routerOf(config.current.router),
    log: rateLimited(log, WARNINGS_PER_MINUTE, 60_000),
    patienceMs: 1000 * config.current.edge.isolationTime,
  };
  let current: Origination | undefined;
  const loadIdrp = async (): Promise<void> => {
    if (!config.current.idrp || host.foldIdrp) return;
    const { foldIdrp } = await import('../../shared/interworking/fold.ts');
    host.foldIdrp = (aggregate, shares) => foldIdrp(aggregate, shares, config.current);
    wake();
  };
  void loadIdrp();
  config.onChange(() => void loadIdrp());
  config.onChange(wake);
  announcements.onChange(wake);
  member.onChange(() => {
    // A spare must not keep the tables of the partition that it was.
    if (!member.self.claim) current = undefined;
    current?.aggregation.exchange?.followRoster();
  });
  member.onBeat(() => {
    if (!member.self.claim) current = undefined;
    current?.aggregation.exchange?.heartbeat();
    if (current?.aggregation.settled === false) wake();
  });
  onDirect<ShareMessage>(
    member,
    (from, message) => {
      wake();
      current?.aggregation.exchange?.receive(from, message);
    },
    TOPIC,
  );
  return (tables, claim) => (current = new Origination(tables, claim, host));
}
