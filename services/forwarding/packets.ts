import type { Context, PacketHandler } from '../../shared/forwarding/contract.ts';
import { PacketServer } from '../../shared/forwarding/packet-server.ts';
import { PlugIns } from '../../shared/forwarding/plug-ins.ts';
import { PACKET_PROTOCOLS } from '../../shared/forwarding/protocols.ts';
import type { Config } from '../../shared/config/model.ts';
import type { Shard } from './shard.ts';

const TICK_MS = 100;

/** Runs the protocols' handlers on the packets that edges pass to this shard. */
export class ShardPackets {
  readonly #shard: Shard;
  readonly #handlers: PlugIns<PacketHandler>;
  readonly #server: PacketServer;
  #ticks: NodeJS.Timeout | undefined;

  constructor(context: Omit<Context, 'config'>, shard: Shard) {
    this.#shard = shard;
    this.#handlers = new PlugIns(PACKET_PROTOCOLS, (protocol, _place, config) =>
      protocol.shard?.({ ...context, config }),
    );
    this.#server = new PacketServer(context, PACKET_PROTOCOLS, (packet, now, out, edge, protocol) => {
      const [handler, fib] = [this.#handlers.sides[protocol], shard.edges.get(edge)?.fib];
      if (handler && fib?.kernel.loaded) handler.handle(packet, fib, now, out);
      else out.drop(handler ? 'no-fib' : 'not-configured');
    });
  }

  async configure(config: Config): Promise<void> {
    await this.#handlers.configure(config);
    const { sides } = this.#handlers;
    this.#shard.handlesPackets = sides.some(Boolean);
    clearInterval(this.#ticks);
    if (sides.some((handler) => handler?.tick)) this.#ticks = setInterval(() => this.#tick(), TICK_MS);
  }

  close(): void {
    clearInterval(this.#ticks);
    this.#handlers.close();
  }

  #tick(): void {
    for (const [protocol, handler] of this.#handlers.sides.entries()) {
      for (const [edge, { fib }] of this.#shard.edges) {
        try {
          if (fib.kernel.loaded) handler?.tick?.(fib, performance.now(), this.#server.output(edge, protocol));
        } catch (error) {
          this.#server.counters.defect(protocol, error);
        }
      }
    }
  }
}
