/** The two places that `nats-server` may be fetched from. Neither needs root. */
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../telemetry/log.ts';

const RELEASES = 'https://github.com/nats-io/nats-server/releases/download';
const VERSION = 'v2.10.22';
const GO_ARCHITECTURES: Readonly<Record<string, string>> = {
  x64: 'amd64',
  ia32: '386',
  arm: 'arm7',
  ppc64: 'ppc64le',
};
const STEP_MS = 120_000;
const MAX_DOWNLOAD_MIB = 64;

export interface Source {
  readonly name: string;
  /** Downloads into an empty folder, and returns the program's path in it. */
  readonly unpack: (folder: string) => Promise<string>;
}

function run(cwd: string, program: string, ...words: string[]): Promise<void> {
  return new Promise((resolve, reject) => {
    execFile(program, words, { cwd, timeout: STEP_MS }, (error, _stdout, stderr) => {
      if (error) reject(new Error(stderr.trim().split('\n').at(-1) || `${program} failed`));
      else resolve();
    });
  });
}

/** Fresh container images have no package lists, and only root may update the system's, so this keeps its own. */
async function downloadWithOwnLists(folder: string): Promise<void> {
  await mkdir(join(folder, 'lists/partial'), { recursive: true });
  const options = ['-o', `Dir::State::Lists=${join(folder, 'lists')}`, '-o', `Dir::Cache=${folder}`];
  await run(folder, 'apt-get', ...options, 'update');
  await run(folder, 'apt-get', ...options, 'download', 'nats-server');
}

/** apt checks the package against the distribution's signed index. */
export const debianPackage: Source = {
  name: "Debian's package",
  async unpack(folder) {
    await run(folder, 'apt-get', 'download', 'nats-server').catch(() => downloadWithOwnLists(folder));
    const archive = (await readdir(folder)).find((name) => name.endsWith('.deb'));
    if (!archive) throw new Error('apt-get downloaded nothing');
    await run(folder, 'dpkg-deb', '-x', archive, 'root');
    return join(folder, 'root/usr/sbin/nats-server');
  },
};

async function download(url: string): Promise<Buffer> {
  const response = await fetch(url, { signal: AbortSignal.timeout(STEP_MS) }).catch((error: Error) => {
    throw new Error(`cannot reach ${url}, ${messageOf(error.cause ?? error)}`);
  });
  if (!response.ok || !response.body) throw new Error(`${url} answered ${response.status}`);
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > MAX_DOWNLOAD_MIB * 2 ** 20) throw new Error(`${url} is larger than ${MAX_DOWNLOAD_MIB} MiB`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export const RELEASE_NAME = `nats-server-${VERSION}-${process.platform}-${GO_ARCHITECTURES[process.arch] ?? process.arch}`;

export function officialRelease(releases: string = RELEASES): Source {
  const file = `${RELEASE_NAME}.tar.gz`;
  return {
    name: 'the official release',
    async unpack(folder) {
      const sums = String(await download(`${releases}/${VERSION}/SHA256SUMS`));
      const entries = sums.split('\n').map((line) => line.trim().split(/\s+\*?/));
      const expected = entries.find(([, name]) => name === file)?.[0];
      if (!expected) throw new Error(`it has no ${file}`);
      const archive = await download(`${releases}/${VERSION}/${file}`);
      if (createHash('sha256').update(archive).digest('hex') !== expected) {
        throw new Error(`${file} does not match its published checksum`);
      }
      await writeFile(join(folder, file), archive);
      await run(folder, 'tar', '-xzf', file, '--no-same-owner', `${RELEASE_NAME}/nats-server`);
      return join(folder, RELEASE_NAME, 'nats-server');
    },
  };
}
