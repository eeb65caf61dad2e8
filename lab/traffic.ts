/** Sends ordinary traffic between two hosts, with a random mark in its data by which it is followed. */
import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Background } from '../loadtest/routers/background.ts';
import type { Command } from '../shared/linux/namespace.ts';
import { type Capture, chained, type Crossing } from './capture.ts';
import type { Trial } from './model.ts';
import type { Network } from './network.ts';
import { targetAddress } from './plan.ts';

/** The longest pattern that ping takes. It first stands whole after the ICMP header and ping's own time. */
const MARK_BYTES = 16;
const ICMP_TYPE_BEFORE_MARK = 24;
const ECHO_REQUEST = { 4: 8, 6: 128 };
const COMMAND_TIMEOUT_MS = 20_000;
/** For the capture to read what the kernel has already forwarded. */
const DRAIN_MS = 20;

/** Answers with a digest, so that the mark travels one way only. */
const TCP_SERVER = `
  net.createServer({ allowHalfOpen: true }, (socket) => {
    const hash = require('crypto').createHash('sha256');
    socket.on('data', (data) => hash.update(data)).on('end', () => socket.end(hash.digest('hex'))).on('error', () => {});
  }).listen(Number(process.argv[2]), process.argv[1], () => console.log('listening'));`;
const TCP_CLIENT = `
  const [host, port, mark, bytes] = process.argv.slice(1);
  const data = require('crypto').randomBytes(Number(bytes));
  data.write(mark, 'hex');
  const fail = (reason) => { console.log(reason); process.exit(1); };
  const socket = net.connect({ host, port: Number(port), timeout: 3000 }, () => socket.end(data));
  let digest = '';
  socket.on('timeout', () => fail('timed out')).on('error', (error) => fail(error.code));
  socket.on('data', (text) => (digest += text)).on('end', () => {
    if (digest !== require('crypto').createHash('sha256').update(data).digest('hex')) fail('the data was changed');
  });`;

export interface Outcome {
  readonly succeeded: boolean;
  readonly output: string;
}

export function execute([program, ...words]: Command, signal: AbortSignal): Promise<Outcome> {
  return new Promise((resolve) => {
    execFile(program, words, { signal, timeout: COMMAND_TIMEOUT_MS }, (error, stdout, stderr) =>
      resolve({ succeeded: !error, output: (stdout + stderr).trimEnd() }),
    );
  });
}

function ping({ bytes, ttl, dontFragment }: Trial, address: string, mark: Buffer): Command {
  const options = `-n -c 1 -W 1 -s ${bytes} -t ${ttl} -M ${dontFragment ? 'do' : 'dont'}`;
  return ['ping', ...options.split(' '), '-p', mark.toString('hex'), address];
}

async function transfer(
  network: Network,
  trial: Trial,
  address: string,
  mark: Buffer,
  signal: AbortSignal,
): Promise<Outcome> {
  const script = (source: string): Command => [process.execPath, '-e', source, address, String(trial.port)];
  const server = new Background('The TCP server', network.site(trial.to).host.wrap(script(TCP_SERVER)));
  try {
    await server.waitUntil(() => server.output.includes('listening'), signal);
    const client: Command = [...script(TCP_CLIENT), mark.toString('hex'), String(trial.bytes)];
    return await execute(network.site(trial.from).host.wrap(client), signal);
  } finally {
    await server.stop(0);
  }
}

export async function sendTraffic(
  network: Network,
  capture: Capture,
  trial: Trial,
  signal: AbortSignal,
): Promise<Outcome & { readonly crossings: readonly Crossing[] }> {
  const mark = randomBytes(MARK_BYTES);
  const address = targetAddress(network.lab, network.site(trial.to).plan, trial.version);
  const crossings = capture.follow((packet) =>
    trial.do === 'tcp'
      ? packet.includes(mark)
      : packet[packet.indexOf(mark) - ICMP_TYPE_BEFORE_MARK] === ECHO_REQUEST[trial.version] &&
        packet[packet.indexOf(mark) - ICMP_TYPE_BEFORE_MARK + 1] === 0,
  );
  const outcome = await (trial.do === 'tcp'
    ? transfer(network, trial, address, mark, signal)
    : execute(network.site(trial.from).host.wrap(ping(trial, address, mark)), signal));
  await sleep(DRAIN_MS, undefined, { signal });
  return { ...outcome, crossings: chained(trial.from, crossings) };
}
