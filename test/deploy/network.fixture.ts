/** A routed network of namespaces, with Services made as kube-proxy makes them: by translating the destination. */
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { link, Namespace } from '../../shared/linux/namespace.ts';

const GATEWAY = '169.254.1.1';

export interface ServicePort {
  address: string;
  port: number;
  backends: [address: string, port: number][];
}

export class Network implements AsyncDisposable {
  readonly fabric = new Namespace('fabric');
  readonly #hosts = new Map<string, Namespace>();
  #links = 0;
  #served = '';

  constructor() {
    this.fabric.run(['sh', '-c', 'echo 1 >/proc/sys/net/ipv4/ip_forward']);
  }

  /** The namespace that has this address, made on first use. */
  host(address: string): Namespace {
    const known = this.#hosts.get(address);
    if (known) return known;
    const [namespace, device] = [new Namespace(address), `to${this.#links++}`];
    this.#hosts.set(address, namespace);
    link(
      { namespace: this.fabric, device, addresses: [`${GATEWAY}/32`] },
      { namespace, device: 'eth0', addresses: [`${address}/32`] },
    );
    this.fabric.ip(`route add ${address}/32 dev ${device}`);
    namespace.ip(`route add default via ${GATEWAY} dev eth0 onlink`);
    return namespace;
  }

  /** New connections go to each backend in turn. A node translates its own, since it may be the backend itself. */
  serve(services: readonly ServicePort[], nodes: readonly string[]): void {
    const rules = services.flatMap(({ address, port, backends }) =>
      backends.map(
        (backend, n) =>
          `ip daddr ${address} tcp dport ${port} numgen inc mod ${backends.length - n} 0 dnat to ${backend.join(':')}`,
      ),
    );
    const table = (hook: string): string => `table ip proxy; flush table ip proxy
      table ip proxy { chain services { type nat hook ${hook} priority -100;\n${rules.join('\n')}\n}; }\n`;
    if (table('prerouting') === this.#served) return;
    this.#served = table('prerouting');
    this.fabric.run(['nft', '-f', '-'], this.#served);
    for (const node of nodes) this.host(node).run(['nft', '-f', '-'], table('output'));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const namespace of [...this.#hosts.values(), this.fabric]) await namespace.remove();
  }
}

/** Rejects unless the answer is a success. */
export async function httpGet(from: Namespace, url: string, seconds = 5): Promise<string> {
  const [program, ...words] = from.wrap(['curl', '-qsf', '--noproxy', '*', '-m', String(seconds), url]);
  return (await promisify(execFile)(program, words)).stdout;
}
