/** ERP on the packet path. */
import type { Member } from '../bus/member.ts';
import type { Context, PacketHandler, PacketProtocol } from '../forwarding/contract.ts';
import { edgeSide, TUN_PORT } from './dispatch.ts';
import { ErpRouter } from './router.ts';

/** Subscriptions last as long as the process, and a reload replaces the router behind them. */
const current = new WeakMap<Member, ErpRouter | null>();

function shard({ config, member, telemetry }: Context): PacketHandler {
  const router = new ErpRouter(config.erp!);
  if (!current.has(member)) {
    member.answer('erpRoutes', () => current.get(member)?.views(performance.now()) ?? []);
    telemetry.measure(() => current.get(member)?.samples(performance.now()) ?? []);
  }
  current.set(member, router);
  return {
    handle({ bytes, port, link }, fib, now, out) {
      if (port === TUN_PORT) router.steered(bytes, fib, now, out);
      else router.receive(bytes, link, fib, now, out);
    },
    tick: (_fib, now) => void router.sweep(now),
    close: () => void current.set(member, null),
  };
}

export const protocol: PacketProtocol = {
  edge: ({ config }, out) => edgeSide(config.erp!, (reason) => out.drop(reason)),
  shard,
};
