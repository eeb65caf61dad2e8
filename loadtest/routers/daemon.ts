/** Starts BIRD, FRR, GoBGP or OpenBGPD in a namespace, from configuration text, and runs its CLI. */
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Command, type Namespace, pathWithSbin, runCommand } from '../../shared/linux/namespace.ts';
import { Background } from './background.ts';

export const DAEMON_NAMES = ['bird', 'frr', 'gobgp', 'openbgpd'] as const;
export type DaemonName = (typeof DAEMON_NAMES)[number];

interface Recipe {
  readonly debianPackage: string;
  /** Where the program may be: a name on PATH, or a full path. */
  readonly programs: readonly string[];
  readonly versionFlag: string;
  /** A CLI command that succeeds once the daemon has read its configuration. */
  readonly probe: readonly string[];
  prepare?(config: string, folder: string): string;
  flags(file: string, folder: string): string[];
  cli(words: readonly string[], folder: string): Command;
}

const RECIPES: Readonly<Record<DaemonName, Recipe>> = {
  bird: {
    debianPackage: 'bird2',
    programs: ['bird'],
    versionFlag: '--version',
    probe: ['show', 'status'],
    flags: (file, folder) => ['-f', '-c', file, '-s', join(folder, 'control')],
    cli: (words, folder) => ['birdc', '-s', join(folder, 'control'), ...words],
  },
  frr: {
    debianPackage: 'frr',
    programs: ['/usr/lib/frr/bgpd', '/usr/libexec/frr/bgpd'],
    versionFlag: '--version',
    probe: ['show', 'bgp', 'summary'],
    flags: (file, folder) => [
      '--no_zebra',
      '--skip_runas',
      '--vty_port=0',
      `--vty_socket=${folder}`,
      `--pid_file=${join(folder, 'pid')}`,
      `--config_file=${file}`,
    ],
    // A line break separates commands, as in `configure\nrouter bgp\n...`.
    cli: (words, folder) => ['vtysh', '--vty_socket', folder, '-d', 'bgpd', '-c', words.join(' ')],
  },
  gobgp: {
    debianPackage: 'gobgpd',
    programs: ['gobgpd'],
    versionFlag: '--version',
    probe: ['neighbor'],
    flags: (file) => [
      '--config-type=yaml',
      `--config-file=${file}`,
      '--log-level=warn',
      '--api-hosts=127.0.0.1:50051',
      '--pprof-disable',
    ],
    cli: (words) => ['gobgp', '--host', '127.0.0.1', ...words],
  },
  openbgpd: {
    debianPackage: 'openbgpd',
    programs: ['bgpd'],
    versionFlag: '-V',
    probe: ['show', 'summary'],
    prepare(config, folder) {
      // Its processes confine themselves to this folder, which only its systemd unit would make.
      mkdirSync('/run/openbgpd', { recursive: true });
      return `socket "${join(folder, 'control')}"\n${config}`;
    },
    flags: (file) => ['-d', '-f', file],
    cli: (words, folder) => ['bgpctl', '-s', join(folder, 'control'), ...words],
  },
};

function programOf(name: DaemonName): string | undefined {
  const folders = pathWithSbin().split(':');
  return RECIPES[name].programs
    .flatMap((program) =>
      program.startsWith('/') ? program : folders.map((folder) => join(folder, program)),
    )
    .find((path) => existsSync(path));
}

/** Why the daemon cannot run here, or null if it is installed. */
export function whyNoDaemon(name: DaemonName): string | null {
  return programOf(name) ? null : `${name} is not installed (apt install ${RECIPES[name].debianPackage})`;
}

export interface Daemon extends AsyncDisposable {
  readonly process: Background;
  readonly version: string;
  /** Runs birdc, vtysh, gobgp or bgpctl with these words, and returns what it printed. */
  cli(...words: readonly string[]): string;
  /** Kills the daemon, or first gives it `graceMs` to shut down in order. */
  stop(graceMs?: number): Promise<void>;
}

/**
 * Resolves once the daemon answers its CLI. GoBGP's configuration is YAML or JSON, and there can be one GoBGP in a
 * namespace. FRR is `bgpd` alone, so it never touches the kernel's routes.
 */
export async function startDaemon(
  name: DaemonName,
  namespace: Namespace,
  config: string,
  signal?: AbortSignal,
): Promise<Daemon> {
  const [recipe, program] = [RECIPES[name], programOf(name)];
  if (program === undefined) throw new Error(whyNoDaemon(name)!);
  // OpenBGPD prints its version on standard error.
  const banner = runCommand(['sh', '-c', '"$0" "$1" 2>&1', program, recipe.versionFlag]);
  const folder = mkdtempSync(join(tmpdir(), `mirrorball-${name}-`));
  const file = join(folder, 'config');
  writeFileSync(file, `${recipe.prepare?.(config, folder) ?? config}\n`, { mode: 0o600 });
  const running = new Background(name, namespace.wrap([program, ...recipe.flags(file, folder)]));
  const daemon: Daemon = {
    process: running,
    version: /\d+(\.\d+)+/.exec(banner)?.[0] ?? 'unknown',
    cli: (...words) => namespace.run(recipe.cli(words, folder)),
    async stop(graceMs = 0) {
      await running.stop(graceMs);
      rmSync(folder, { recursive: true, force: true });
    },
    [Symbol.asyncDispose]: () => daemon.stop(),
  };
  try {
    await running.waitUntil(() => typeof daemon.cli(...recipe.probe) === 'string', signal);
    return daemon;
  } catch (error) {
    await daemon.stop();
    throw error;
  }
}
