/** CPU time and memory of a tree of processes, from /proc. Where that is missing, the tree is empty. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';

const TICKS_PER_SECOND = 100;
/** Fields of /proc/PID/stat, counted from the one after the command's name. */
const [STATE, PARENT, USER_TICKS, SYSTEM_TICKS, START_TICKS] = [0, 1, 11, 12, 19];

export interface Root {
  readonly pid: number;
  /** Without one, it is named as its children are. */
  readonly name?: string;
}

export interface Process {
  readonly pid: number;
  readonly name: string;
  /** Tells it from an earlier process with the same id. */
  readonly identity: string;
  readonly cpuSeconds: number;
}

/** A process can end between any two reads. */
function readProc(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

/** An actor's own name, a title such as `bgpd: session engine`, or else the program's name. Empty while it exits. */
function nameOf(pid: number): string {
  const words = readProc(pid, 'cmdline').split('\0');
  if (words[0] === '') return '';
  const actor = words.includes('actor') ? words[words.indexOf('actor') + 1] : undefined;
  return actor ?? (words[0]?.includes(': ') ? words[0] : readProc(pid, 'comm')).trim();
}

export function processTree(roots: readonly Root[]): Process[] {
  if (roots.length === 0 || !existsSync('/proc/self/stat')) return [];
  const stats = readdirSync('/proc')
    .map(Number)
    .filter((pid) => pid > 0)
    .map((pid) => ({
      pid,
      fields: readProc(pid, 'stat')
        .replace(/^.*\) /s, '')
        .split(' '),
    }))
    .filter(({ fields }) => fields.length > START_TICKS && fields[STATE] !== 'Z');
  const members = new Set(stats.filter(({ pid }) => roots.some((root) => root.pid === pid)));
  for (const { pid } of members) {
    for (const child of stats) if (Number(child.fields[PARENT]) === pid) members.add(child);
  }
  return [...members]
    .map(({ pid, fields }) => ({
      pid,
      name: roots.find((root) => root.pid === pid)?.name ?? nameOf(pid),
      identity: `${pid} ${fields[START_TICKS]}`,
      cpuSeconds: (Number(fields[USER_TICKS]) + Number(fields[SYSTEM_TICKS])) / TICKS_PER_SECOND,
    }))
    .filter(({ name }) => name !== '');
}

/** The proportional set size, in which a shared page counts in part, so that processes add up. */
async function memoryMiB(pid: number): Promise<number> {
  const rollup = await readFile(`/proc/${pid}/smaps_rollup`, 'utf8').catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'EACCES') return '';
    throw new Error(`the memory of process ${pid} cannot be read; run as its user or as root`);
  });
  return Number(/^Pss:\s+(\d+)/m.exec(rollup)?.[1] ?? 0) / 1024;
}

/** By name, so that an actor's figures go on when it is restarted. CPU time counts from the meter's creation. */
export type Usage = ReadonlyMap<string, { readonly cpuSeconds: number; readonly memoryMiB: number }>;

export class UsageMeter {
  readonly #roots: () => readonly Root[];
  readonly #before: ReadonlyMap<string, number>;
  /** Those that have ended stay, with their last reading. */
  readonly #seen = new Map<string, Process>();

  constructor(roots: () => readonly Root[]) {
    this.#roots = roots;
    this.#before = new Map(processTree(roots()).map(({ identity, cpuSeconds }) => [identity, cpuSeconds]));
  }

  /** Cheap, unlike `read`. */
  cpuSeconds(): number {
    this.#scan();
    return [...this.#seen.values()].reduce((sum, seen) => sum + this.#spent(seen), 0);
  }

  async read(): Promise<Usage> {
    const memory = new Map<string, number>();
    for (const { identity, pid } of this.#scan()) memory.set(identity, await memoryMiB(pid));
    const usage = new Map<string, { cpuSeconds: number; memoryMiB: number }>();
    for (const seen of this.#seen.values()) {
      const entry = usage.get(seen.name) ?? { cpuSeconds: 0, memoryMiB: 0 };
      entry.cpuSeconds += this.#spent(seen);
      entry.memoryMiB += memory.get(seen.identity) ?? 0;
      usage.set(seen.name, entry);
    }
    return usage;
  }

  #scan(): Process[] {
    const alive = processTree(this.#roots());
    for (const process of alive) this.#seen.set(process.identity, process);
    return alive;
  }

  #spent({ identity, cpuSeconds }: Process): number {
    return cpuSeconds - (this.#before.get(identity) ?? 0);
  }
}
