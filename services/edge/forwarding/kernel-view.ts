import { WorkLoop } from '../../../shared/actor/work-loop.ts';
import { directPort, onDirect, type DirectPort } from '../../../shared/bus/direct.ts';
import { Producer } from '../../../shared/feed/producer.ts';
import {
  KERNEL_TOPIC,
  KernelCursor,
  type KernelMessage,
  type KernelPayload,
} from '../../../shared/fib/kernel-feed.ts';
import type { Context } from '../../../shared/forwarding/contract.ts';
import { KernelMonitor } from '../../../shared/linux/netlink/monitor.ts';
import { formatPrefix, type Prefix } from '../../../shared/net/address.ts';
import { messageOf, type Logger } from '../../../shared/telemetry/log.ts';

/** Feeds every shard what it needs of this host's kernel in order to resolve next hops. */
export class KernelView {
  readonly deadline = Infinity;
  readonly #port: DirectPort<KernelMessage>;
  readonly #log: Logger;
  readonly #ownProtocol: number;
  readonly #linksChanged: () => void;
  readonly #loop: WorkLoop;
  readonly #producers = new Map<string, Producer<null, KernelPayload, KernelCursor>>();
  #watched: { readonly table: number; readonly monitor: KernelMonitor } | undefined;

  constructor({ member, log }: Omit<Context, 'config'>, ownProtocol: number, linksChanged: () => void) {
    this.#port = directPort(member, KERNEL_TOPIC);
    this.#log = log;
    this.#ownProtocol = ownProtocol;
    this.#linksChanged = linksChanged;
    this.#loop = new WorkLoop(this, (error) =>
      log.error("cannot pass on the kernel's routes", { reason: messageOf(error) }),
    );
    member.onChange(() => this.#greet());
    member.onBeat(() => this.#greet());
    const receive = (shard: string, message: KernelMessage): void => {
      if (message.kind === 'want') this.#producers.get(shard)?.receive(message);
      this.#loop.wake();
    };
    onDirect(member, receive, KERNEL_TOPIC);
    this.#greet();
  }

  watch(table: number): void {
    if (table === this.#watched?.table) return;
    this.#watched?.monitor.close();
    this.#watched = {
      table,
      monitor: new KernelMonitor(table, (prefix) => this.#changed(prefix), this.#log, this.#ownProtocol),
    };
  }

  work(): boolean {
    return [...this.#producers.values()].map((producer) => producer.pump()).includes(true);
  }

  close(): void {
    this.#loop.stop();
    this.#watched?.monitor.close();
  }

  #changed(prefix: Prefix | undefined): void {
    for (const producer of this.#producers.values()) {
      if (prefix) producer.cursor?.dirty.add(formatPrefix(prefix));
      else producer.reopen();
    }
    if (!prefix) this.#linksChanged();
    this.#loop.wake();
  }

  #greet(): void {
    const shards = this.#port.roster.known('forwarding').map(({ id }) => id);
    for (const shard of this.#producers.keys()) if (!shards.includes(shard)) this.#producers.delete(shard);
    const open = (): KernelCursor | undefined =>
      this.#watched?.monitor.loaded ? new KernelCursor(this.#watched.monitor.table) : undefined;
    for (const shard of shards) {
      if (!this.#producers.has(shard))
        this.#producers.set(shard, new Producer(open, (message) => this.#port.send(shard, message)));
      this.#port.send(shard, { kind: 'hello' });
    }
  }
}
