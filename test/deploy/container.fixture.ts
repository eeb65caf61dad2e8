/** What a kubelet and its runtime do for one container, with unshare, chroot and setpriv. */
import * as fs from 'node:fs';
import { join } from 'node:path';
import { Background } from '../../loadtest/routers/background.ts';
import { type Namespace, runCommand, signalProcess } from '../../shared/linux/namespace.ts';
import { ROOT } from './tools.fixture.ts';

/** What an image gives its container. The NATS image's entry point is the server. */
const PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';
const ENTRY_POINTS = { nats: ['nats-server'], mirrorball: ['mirrorball'] };

/** Its arguments: the root, the host name, the number of mounts, a source and a target for each, and the command. */
const ENTER = `set -e; root=$1; echo "$2" >/proc/sys/kernel/hostname; mounts=$3; shift 3
mount --bind -o ro "$root" "$root"; mount -t proc proc "$root/proc"; mount --rbind /dev "$root/dev"
while [ $((mounts -= 1)) -ge 0 ]; do mount --bind -o ro "$1" "$root$2"; shift 2; done; exec "$@"`;

/** Lays out the image's files, as the Dockerfile does. */
export function assembleImage(folder: string, natsServer: string): void {
  const script = 'cd "$0" && deploy/image/assemble "$@"';
  runCommand(['sh', '-c', script, ROOT, folder, process.execPath, natsServer]);
}

let versions = 0;

/** Writes a volume as the kubelet does: into a new folder, to which one link is then swapped. */
export function project(folder: string, files: Record<string, string>, mode: number, group: number): void {
  const version = `..${++versions}`;
  fs.mkdirSync(join(folder, version), { recursive: true });
  for (const [name, text] of Object.entries(files)) {
    fs.writeFileSync(join(folder, version, name), text, { mode });
    fs.chownSync(join(folder, version, name), 0, group);
    if (!fs.lstatSync(join(folder, name), { throwIfNoEntry: false }))
      fs.symlinkSync(`..data/${name}`, join(folder, name));
  }
  fs.symlinkSync(version, join(folder, '..data_tmp'));
  fs.renameSync(join(folder, '..data_tmp'), join(folder, '..data'));
}

export interface Sandbox {
  name: string;
  spec: any;
  network: Namespace;
  hostname: string;
  /** Holds a folder for each volume. */
  folder: string;
  image: string;
  /** The file that stands in for DNS. */
  hosts: string;
  serviceVariables: Record<string, string>;
  secret(name: string, key: string): string;
}

function expand(text: string, variables: Record<string, string>): string {
  return text.replace(/\$\((\w+)\)/g, (whole, name) => variables[name] ?? whole);
}

function environment(pod: Sandbox, { env = [] }: any): Record<string, string> {
  const variables = { PATH, ...(pod.spec.enableServiceLinks !== false && pod.serviceVariables) };
  for (const { name, value, valueFrom: { fieldRef, secretKeyRef: from } = {} as any } of env) {
    if (from) variables[name] = pod.secret(from.name, from.key);
    else variables[name] = fieldRef?.fieldPath === 'metadata.name' ? pod.name : expand(value, variables);
  }
  return variables;
}

function makeRoot(pod: Sandbox, container: any): { root: string; mounts: string[][] } {
  const root = join(pod.folder, `root-${container.name}`);
  const volumes = (container.volumeMounts ?? []).map((at) => [join(pod.folder, at.name), at.mountPath]);
  const base = ['/usr', '/bin', '/sbin', '/lib', '/lib64'].filter((path) => fs.existsSync(path));
  const mounts = [
    ...base.map((path) => [path, path]),
    ...['/usr/local', '/opt'].map((path) => [join(pod.image, path), path]),
    ...volumes,
  ];
  for (const path of ['/proc', '/dev', '/etc', ...mounts.map(([, target]) => target)])
    fs.mkdirSync(join(root, path), { recursive: true });
  fs.linkSync(pod.hosts, join(root, 'etc/hosts'));
  return { root, mounts };
}

export class Container {
  readonly process: Background;

  constructor(pod: Sandbox, container: any) {
    const { runAsUser, runAsGroup, fsGroup } = pod.spec.securityContext;
    const { allowPrivilegeEscalation, capabilities } = container.securityContext;
    const variables = environment(pod, container);
    const { root, mounts } = makeRoot(pod, container);
    const command = container.command ?? ENTRY_POINTS[container.image.split(':')[0]];
    const bounds = [
      ...capabilities.drop.map((c) => `-${c}`),
      ...(capabilities.add ?? []).map((c) => `+${c}`),
    ];
    // prettier-ignore
    this.process = new Background(pod.name, pod.network.wrap([
      'unshare', '--mount', '--uts', '--pid', '--fork',
      'sh', '-c', ENTER, 'sh', root, pod.hostname, String(mounts.length), ...mounts.flat(),
      'env', '-i', ...Object.entries(variables).map(([name, value]) => `${name}=${value}`),
      'chroot', root, 'setpriv', `--reuid=${runAsUser}`, `--regid=${runAsGroup}`, `--groups=${fsGroup}`,
      `--bounding-set=${bounds.join().toLowerCase()}`, '--inh-caps=-all', '--pdeathsig=KILL',
      ...(allowPrivilegeEscalation === false ? ['--no-new-privs'] : []),
      '--', ...[...command, ...(container.args ?? [])].map((word) => expand(word, variables)),
    ]));
  }

  get running(): boolean {
    return signalProcess(this.process.pid!, 0);
  }

  /** `unshare` passes no signal on, so its group gets it. */
  stop(graceMs: number): Promise<void> {
    signalProcess(-this.process.pid!, 'SIGTERM');
    return this.process.stop(graceMs);
  }
}
