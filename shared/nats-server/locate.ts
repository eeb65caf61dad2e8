/** Finds the `nats-server` program: in the configuration, on PATH, in sbin, in the cache, or else by fetching it. */
import { accessSync, constants, statSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { delimiter, dirname, isAbsolute, join, resolve } from 'node:path';
import { messageOf } from '../telemetry/log.ts';
import { debianPackage, officialRelease, type Source } from './sources.ts';

const PROGRAM = 'nats-server';
const SBIN = ['/usr/local/sbin', '/usr/sbin', '/sbin'];

export interface Places {
  readonly folders: readonly string[];
  readonly cache: string;
  readonly sources: readonly Source[];
}

function usualPlaces(): Places {
  const { PATH = '', XDG_CACHE_HOME = '' } = process.env;
  const folders = [...PATH.split(delimiter).filter(isAbsolute), ...SBIN];
  return {
    folders,
    cache: join(isAbsolute(XDG_CACHE_HOME) ? XDG_CACHE_HOME : join(homedir(), '.cache'), 'mirrorball'),
    sources: [...(findIn(folders, 'apt-get') ? [debianPackage] : []), officialRelease()],
  };
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function findIn(folders: readonly string[], name: string): string | undefined {
  return folders.map((folder) => join(folder, name)).find(isProgram);
}

/** The program appears by a rename, so nobody sees half of it, and two fetches at once do no harm. */
async function fetchTo(target: string, source: Source): Promise<void> {
  await mkdir(dirname(target), { recursive: true, mode: 0o700 });
  const scratch = await mkdtemp(`${target}-fetch-`);
  try {
    await rename(await source.unpack(scratch), target);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** `announce` is told before each download. The error's message is ready to print. */
export async function locateNatsServer(
  configured: string | null,
  announce: (message: string) => void,
  places: Places = usualPlaces(),
): Promise<string> {
  if (configured !== null) {
    if (isProgram(configured)) return resolve(configured);
    const named = configured.includes('/') ? undefined : findIn(places.folders, configured);
    if (named) return named;
    throw new Error(
      `nats.binary is "${configured}", which is not a program that can be run: correct or remove it.`,
    );
  }
  const cached = join(places.cache, `${process.platform}-${process.arch}`, PROGRAM);
  const found = findIn([...places.folders, dirname(cached)], PROGRAM);
  if (found) return found;
  const failures: string[] = [];
  for (const source of places.sources) {
    announce(`fetching ${PROGRAM} from ${source.name} into ${dirname(cached)}`);
    try {
      await fetchTo(cached, source);
      return cached;
    } catch (error) {
      failures.push(`${source.name}: ${messageOf(error)}`);
    }
  }
  const install = process.platform === 'darwin' ? 'brew install' : 'sudo apt-get install';
  throw new Error(
    `${PROGRAM} is not installed and could not be fetched (${failures.join('; ')}): ` +
      `install it with "${install} ${PROGRAM}", or set nats.binary or nats.servers.`,
  );
}
