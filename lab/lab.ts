/** Runs a lab from its first namespace to the removal of its last. */
import { once } from 'node:events';
import { type Command, runCommand, whyNoNamespaces } from '../shared/linux/namespace.ts';
import { Capture, PcapFile } from './capture.ts';
import { loadLab } from './file.ts';
import type { Lab } from './model.ts';
import { Network } from './network.ts';
import { targetAddress } from './plan.ts';
import { perform, type Stage } from './story.ts';

export interface LabOptions {
  /** Of a lab in the package, or a path. */
  readonly name: string;
  /** The command that runs this program. */
  readonly mirrorball: Command;
  readonly pcap: string | undefined;
  /** Stays up after the story, until the signal. */
  readonly keep: boolean;
  readonly signal: AbortSignal;
  readonly print: (line: string) => void;
  /** Hears whether the story held, before anything is kept or removed. */
  readonly onVerdict: (held: boolean) => void;
}

function checkMachine({ medium }: Lab): void {
  const reason = whyNoNamespaces();
  if (reason) throw new Error(`A lab cannot run here: ${reason}.`);
  try {
    runCommand(['ping', '-V']);
  } catch {
    throw new Error('A lab needs the ping of iputils. Install it, as with "apt install iputils-ping".');
  }
  try {
    if (medium) runCommand(['nft', '--version']);
  } catch {
    throw new Error('A lab with a medium needs nft. Install it, as with "apt install nftables".');
  }
}

async function tell(stage: Stage, print: LabOptions['print']): Promise<boolean> {
  for (const [n, step] of stage.network.lab.story.entries()) {
    if (step.say) for (const line of ['', step.say]) print(line);
    const { account, faults } = await perform(stage, step);
    const [first, ...rest] = account.split('\n');
    print(`  ${faults.length === 0 ? 'ok  ' : 'FAIL'}  ${first}`);
    for (const line of rest) print(`        ${line}`);
    if (faults.length === 0) continue;
    for (const line of ['', `The story did not hold at step ${n + 1}: ${faults.join('; ')}.`]) print(line);
    return false;
  }
  for (const line of ['', 'The story held.']) print(line);
  return true;
}

function directions({ lab, sites }: Network): string[] {
  return [
    '',
    'The lab stays up until Ctrl-C. In another terminal:',
    ...[...sites].flatMap(([name, { plan, router, host, file }]) => [
      `  ${name} (${plan.bird ? 'BIRD' : file})`,
      plan.bird
        ? `    ip -n ${router.name} route`
        : `    ip netns exec ${router.name} mirrorball show ${lab.medium ? 'dsr cache' : 'routes'}`,
      `    ip netns exec ${host.name} bash`,
    ]),
  ];
}

export async function runLab(options: LabOptions): Promise<void> {
  const { signal, print } = options;
  const lab = await loadLab(options.name);
  checkMachine(lab);
  using pcap = options.pcap === undefined ? undefined : new PcapFile(options.pcap);
  await using network = new Network(lab, options.mirrorball);
  using capture = new Capture(pcap);
  if (lab.description) print(lab.description);
  for (const router of lab.routers) {
    const hosts = lab.versions.map((version) => targetAddress(lab, router, version));
    print(`  ${router.name}: ${lab.medium ? '' : `AS ${router.asn}, host `}${hosts.join(' and ')}`);
  }
  print(`  ${lab.medium ? 'in range' : 'links'}: ${lab.links.map(({ ends }) => ends.join('-')).join(' ')}`);
  await network.build(signal);
  capture.watch(network);
  await network.start(signal);
  options.onVerdict(await tell({ network, capture, signal }, print));
  if (!options.keep || signal.aborted) return;
  for (const line of directions(network)) print(line);
  await once(signal, 'abort');
}
