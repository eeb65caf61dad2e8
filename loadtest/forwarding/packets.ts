/** Small packets through one router at rising rates, until some are lost or the sender cannot keep up. */
import { setTimeout as sleep } from 'node:timers/promises';
import { PacketSender } from '../../shared/linux/packet-sockets.ts';
import { encodePacket, IP_PROTOCOL } from '../../shared/net/ip.ts';
import {
  encodeHeader,
  PAYLOAD_IP,
  ROUTE_TYPE,
  SDRP_PROTOCOL,
  VERSION,
  wordAt,
} from '../../shared/sdrp/codec.ts';
import type { Line } from './line.ts';
import { node, openLine, startForwarder } from './programs.ts';

const RATES = [30_000, 60_000, 90_000, 120_000, 240_000, 480_000, 960_000];
const SECONDS = 3;
/** Finds the neighbours, and lets the code be compiled. */
const WARM_UP = { rate: 5000, seconds: 1 };
const DRAIN_MS = 500;
const KEPT_UP = 0.97;
/** UDP to the discard port, in a frame of 64 bytes. */
const DATAGRAM = Uint8Array.of(0, 9, 0, 9, 0, 26, 0, 0, ...new Uint8Array(18));

const [WEST, ROUTER, EAST] = [
  Uint8Array.of(10, 0, 1, 2),
  Uint8Array.of(10, 0, 1, 1),
  Uint8Array.of(10, 0, 2, 2),
];

export type Carriage = 'plain' | 'sdrp';

/** With SDRP, the router is the last hop of the source route: a shard unwraps the packet and forwards it. */
function packetFor(carriage: Carriage): Uint8Array {
  const plain = encodePacket({ source: WEST, destination: EAST, protocol: IP_PROTOCOL.udp }, DATAGRAM);
  if (carriage === 'plain') return plain;
  const header = encodeHeader({
    version: VERSION,
    data: true,
    strict: false,
    probe: false,
    hopCount: 32,
    routeType: ROUTE_TYPE.explicit,
    payloadType: PAYLOAD_IP,
    routeId: 1,
    target: wordAt(WEST),
    prefix: wordAt(EAST),
    prefixLength: 32,
    notification: 0,
    pointer: 0,
    route: [wordAt(ROUTER)],
  });
  return encodePacket(
    { source: WEST, destination: ROUTER, protocol: SDRP_PROTOCOL },
    Buffer.concat([header, plain]),
  );
}

/** Prints how many it sent in the time. */
export async function sendPackets(carriage: Carriage, rate: number, seconds: number): Promise<void> {
  const packet = packetFor(carriage);
  const sender = new PacketSender(() => {});
  const began = performance.now();
  let sent = 0;
  for (let elapsed = 0; elapsed < seconds; elapsed = (performance.now() - began) / 1000) {
    for (const due = Math.min(rate * elapsed, sent + rate / 100); sent < due; sent++) sender.send(packet);
    await sleep(1);
  }
  sender.close();
  console.log(sent);
}

/** Nobody listens, so the kernel counts each intact datagram under NoPorts. */
function arrived({ east }: Line): number {
  return Number(/^Udp: \d+ (\d+)/m.exec(east.run(['cat', '/proc/net/snmp']))![1]);
}

async function offer(
  line: Line,
  carriage: Carriage,
  rate: number,
  seconds: number,
): Promise<{ sent: number; lost: number }> {
  const before = arrived(line);
  const sent = Number(line.west.run(node('main.ts', 'send', carriage, rate, seconds)));
  await sleep(DRAIN_MS);
  return { sent, lost: sent - (arrived(line) - before) };
}

async function climb(name: string, line: Line, carriage: Carriage): Promise<void> {
  await offer(line, carriage, WARM_UP.rate, WARM_UP.seconds);
  for (const rate of RATES) {
    const { sent, lost } = await offer(line, carriage, rate, SECONDS);
    console.log(`${name}: ${Math.round(sent / SECONDS)} packets a second, ${lost} lost`);
    if (lost > 0 || sent < KEPT_UP * rate * SECONDS) return;
  }
}

export async function measurePackets(): Promise<void> {
  await using line = openLine();
  await climb('The kernel', line, 'plain');
  await startForwarder(line.router, { sdrp: { accept: { neighbors: ['10.0.1.2'] } } });
  await climb('Mirrorball', line, 'sdrp');
}
