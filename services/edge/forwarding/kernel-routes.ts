import { WorkLoop } from '../../../shared/actor/work-loop.ts';
import { directPort, onDirect } from '../../../shared/bus/direct.ts';
import type { KernelConfig } from '../../../shared/config/model.ts';
import { Installer } from '../../../shared/fib/installer.ts';
import { FIB_TOPIC } from '../../../shared/fib/kernel-feed.ts';
import type { Context } from '../../../shared/forwarding/contract.ts';
import { needing } from '../../../shared/linux/capability.ts';
import {
  decodeRoute,
  ROUTE_AT,
  ROUTE_BYTES,
  RTM_DELROUTE,
  RTM_GETROUTE,
} from '../../../shared/linux/netlink/rtnetlink.ts';
import { NetlinkSocket } from '../../../shared/linux/netlink/socket.ts';
import { unicastFamilyOf } from '../../../shared/net/family.ts';
import type { LinkMessage } from '../../../shared/rib/link/messages.ts';
import { Mirror } from '../../../shared/rib/link/mirror.ts';
import { messageOf, rateLimited, type Logger } from '../../../shared/telemetry/log.ts';
import type { Sample } from '../../../shared/telemetry/metrics.ts';

/** A scan finds what others have done to our routes, and tries again those that the kernel refused. */
const SCAN_MS = 300_000;
const SCAN_AFTER_FAILURE_MS = 5000;

/** The kernel checks privilege before it reads a request, so one that names no family changes nothing and tells. */
function checkPrivilege(socket: NetlinkSocket): void {
  try {
    socket.request(RTM_DELROUTE, 0, new Uint8Array(ROUTE_BYTES));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EPERM') throw error;
  }
}

/** Keeps the kernel's table equal to the slices that the shards compute. Stopping leaves the routes where they are. */
export class KernelRoutes {
  readonly #config: KernelConfig;
  readonly #log: Logger;
  readonly #socket = new NetlinkSocket(0);
  readonly #mirror: Mirror;
  readonly #installers: readonly Installer[];
  readonly #loop: WorkLoop;
  #staleAt: number;
  #scanAt = Infinity;
  #scanning = false;
  #errors = 0;

  /** @throws a sentence if it may not change routes. */
  constructor({ member, log, telemetry }: Omit<Context, 'config'>, config: KernelConfig) {
    needing('CAP_NET_ADMIN', 'install routes in the kernel', () => checkPrivilege(this.#socket));
    this.#config = config;
    this.#log = rateLimited(log, 10, 60_000);
    this.#staleAt = performance.now() + 1000 * config.staleTime;
    this.#loop = new WorkLoop(this, (error) => this.#failed(error));
    const mirror = (this.#mirror = new Mirror(directPort(member, FIB_TOPIC), 'forwarding', 1));
    const port = {
      execute: (requests: Uint8Array) => this.#socket.execute(requests),
      refused: (prefix: string, error: Error): void => {
        this.#errors++;
        this.#log.warn('the kernel refused a route', { prefix, reason: error.message });
      },
    };
    this.#installers = mirror.tables.map((table) => new Installer(table, config, port));
    member.onChange(() => {
      mirror.followRoster();
      mirror.remind();
    });
    member.onBeat(() => mirror.heartbeat());
    const receive = (from: string, message: LinkMessage): void => {
      this.#loop.wake();
      mirror.receive(from, message);
    };
    onDirect(member, receive, FIB_TOPIC);
    telemetry.measure(() => this.#samples());
    mirror.followRoster();
  }

  get deadline(): number {
    return Math.min(this.#scanning ? Infinity : this.#scanAt, this.#mirror.loaded ? this.#staleAt : Infinity);
  }

  /** The kernel drops routes without a word when their link or address goes, even for a moment. */
  scan(): void {
    this.#scanAt = 0;
    this.#loop.wake();
  }

  work(): boolean {
    const now = performance.now();
    if (now >= this.#scanAt && !this.#scanning) void this.#scan();
    let more = this.#mirror.work();
    if (now >= this.#staleAt && this.#mirror.loaded) {
      this.#staleAt = Infinity;
      for (const installer of this.#installers) installer.disinherit();
    }
    for (const installer of this.#installers) if (installer.step()) more = true;
    return more;
  }

  close(): void {
    this.#loop.stop();
    this.#socket.close();
  }

  #failed(error: unknown): void {
    this.#log.error("cannot keep the kernel's routes; trying again", { reason: messageOf(error) });
    this.#scanAt = Math.min(this.#scanAt, performance.now() + SCAN_AFTER_FAILURE_MS);
    this.#loop.wake();
  }

  async #scan(): Promise<void> {
    const { table, protocol, metric } = this.#config;
    let socket: NetlinkSocket | undefined;
    [this.#scanning, this.#scanAt] = [true, performance.now() + SCAN_MS];
    try {
      socket = new NetlinkSocket(0);
      for (const installer of this.#installers) installer.beginScan();
      await socket.dump(RTM_GETROUTE, ROUTE_BYTES, (body) => {
        const route = body[ROUTE_AT.protocol] === protocol ? decodeRoute(body) : undefined;
        if (route?.table !== table || route.metric !== metric) return;
        this.#installers[unicastFamilyOf(route.prefix.address).index]!.found(route);
      });
      for (const installer of this.#installers) installer.endScan();
    } catch (error) {
      this.#failed(error);
    }
    socket?.close();
    this.#scanning = false;
    this.#loop.wake();
  }

  #samples(): Sample[] {
    const tables = this.#installers.flatMap(({ wanted, size, backlog }): Sample[] => [
      ['mirrorball_kernel_routes', size, { family: wanted.family.name }],
      ['mirrorball_kernel_backlog_prefixes', backlog, { family: wanted.family.name }],
    ]);
    return [...tables, ['mirrorball_kernel_errors_total', this.#errors]];
  }
}
