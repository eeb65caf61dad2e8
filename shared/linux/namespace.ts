/** Network namespaces, made with iproute2, for tests and labs. Nothing inside one can reach the host's network. */
import { spawnSync } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCall } from './libc.ts';

/** A program and its arguments. No shell ever reads it. */
export type Command = readonly [program: string, ...words: string[]];

const COMMAND_TIMEOUT_MS = 30_000;
const MAX_OUTPUT_BYTES = 1 << 28;
const KILL_ROUNDS = 100;
const KILL_ROUND_MS = 50;
const CLONE_NEWNET = 0x4000_0000;

const setns = systemCall('int setns(int, int)');

/** Daemons and `ip` live in sbin, which the PATH of an ordinary user lacks. */
export function pathWithSbin(): string {
  return `${process.env['PATH'] ?? '/usr/bin:/bin'}:/usr/local/sbin:/usr/sbin:/sbin`;
}

/** Runs a command to its end and returns its output. The error holds what the command said. */
export function runCommand([program, ...words]: Command, input = ''): string {
  const { error, status, stdout, stderr } = spawnSync(program, words, {
    input,
    encoding: 'utf8',
    env: { ...process.env, PATH: pathWithSbin() },
    timeout: COMMAND_TIMEOUT_MS,
    maxBuffer: MAX_OUTPUT_BYTES,
  });
  if (status === 0) return stdout;
  const cause = error?.message ?? (stderr.trim() || stdout.trim());
  throw new Error(`${[program, ...words].join(' ')} failed: ${cause}`);
}

/** Why namespaces cannot be made here, or null if they can. */
export function whyNoNamespaces(): string | null {
  if (process.platform !== 'linux') return 'network namespaces need Linux';
  if (process.getuid?.() !== 0) return 'network namespaces need root';
  try {
    runCommand(['ip', '-V']);
    runCommand(['unshare', '--net', 'true']);
    return null;
  } catch {
    return 'network namespaces need iproute2 and the capabilities SYS_ADMIN and NET_ADMIN';
  }
}

let created = 0;

export class Namespace implements AsyncDisposable {
  readonly name: string;
  #removed = false;

  /** Makes a namespace with its loopback up. The label only helps to recognise it in `ip netns`. */
  constructor(label: string) {
    this.name = `mirrorball-${process.pid}-${created++}-${label}`;
    runCommand(['ip', 'netns', 'add', this.name]);
    this.ip('link set lo up');
  }

  /** The command that runs `command` inside. It replaces itself, so the process id stays the same. */
  wrap(command: Command): Command {
    return ['ip', 'netns', 'exec', this.name, ...command];
  }

  run(command: Command, input?: string): string {
    return runCommand(this.wrap(command), input);
  }

  /** Runs lines of `ip`, such as `route add 10.1.0.0/16 via 10.0.0.2`. */
  ip(...lines: readonly string[]): string {
    return runCommand(['ip', '-n', this.name, '-batch', '-'], lines.join('\n'));
  }

  /** Runs synchronous work with this thread inside. A socket that it opens stays there. */
  enter<T>(work: () => T): T {
    const inside = openSync(`/var/run/netns/${this.name}`, 'r');
    const home = openSync('/proc/thread-self/ns/net', 'r');
    try {
      setns(inside, CLONE_NEWNET);
      return work();
    } finally {
      setns(home, CLONE_NEWNET);
      for (const fd of [inside, home]) closeSync(fd);
    }
  }

  pids(): number[] {
    return (runCommand(['ip', 'netns', 'pids', this.name]).match(/\d+/g) ?? []).map(Number);
  }

  /** Kills what still runs inside, then deletes the namespace and its devices. */
  async remove(): Promise<void> {
    if (this.#removed) return;
    this.#removed = true;
    for (let round = 0, pids = this.pids(); pids.length > 0 && round < KILL_ROUNDS; round++) {
      for (const pid of pids) signalProcess(pid, 'SIGKILL');
      await sleep(KILL_ROUND_MS);
      pids = this.pids();
    }
    runCommand(['ip', 'netns', 'delete', this.name]);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.remove();
  }
}

/** Signals a process, or with a negative id a process group. False if it is gone. */
export function signalProcess(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

export interface LinkEnd {
  readonly namespace: Namespace;
  readonly device: string;
  /** Such as `10.0.0.1/24` and `fd00::1/64`. */
  readonly addresses: readonly string[];
}

/** Joins two namespaces with a veth pair whose addresses are usable at once. */
export function link(a: LinkEnd, b: LinkEnd): void {
  a.namespace.ip(`link add name ${a.device} type veth peer name ${b.device} netns ${b.namespace.name}`);
  for (const { namespace, device, addresses } of [a, b]) {
    namespace.ip(
      ...addresses.map(
        (address) => `address add ${address} dev ${device}${address.includes(':') ? ' nodad' : ''}`,
      ),
      `link set dev ${device} up`,
    );
  }
}
