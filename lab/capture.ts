/** Watches the links between routers, to follow marked traffic and to record it. */
import { closeSync, openSync, writeSync } from 'node:fs';
import { decodePacket, Malformed } from '../shared/dsr/decode.ts';
import { isRouted, nextHopOf } from '../shared/dsr/packet.ts';
import { unwrap } from '../shared/dsr/datagram.ts';
import { linkIndex, receiveOnLink, type Receiver } from '../shared/linux/packet-sockets.ts';
import { formatIdentifier } from '../shared/net/address.ts';
import { isIcmpError } from '../shared/net/icmp.ts';
import { isWellFormed, protocolOf } from '../shared/net/ip.ts';
import { messageOf } from '../shared/telemetry/log.ts';
import type { Lab, LabRouter } from './model.ts';
import type { Network } from './network.ts';
import { deviceToward, linksOf, MEDIUM_DEVICE, nodeAddress } from './plan.ts';

/** The pcap format is in the writer's byte order, which its first word shows. */
const PCAP_MAGIC = 0xa1b2_c3d4;
const PCAP_VERSION = [2, 4];
const SNAP_LENGTH = 0x4_0000;
const LINKTYPE_RAW = 101;

export interface Crossing {
  readonly from: string;
  readonly to: string;
  /** Of the outermost IP header. */
  readonly protocol: number;
}

export class PcapFile implements Disposable {
  readonly #path: string;
  readonly #fd: number;
  #failure: unknown;

  constructor(path: string) {
    this.#path = path;
    try {
      this.#fd = openSync(path, 'w');
    } catch (cause) {
      throw this.#cannotWrite(cause);
    }
    this.#write(
      Uint32Array.of(PCAP_MAGIC),
      Uint16Array.from(PCAP_VERSION),
      Uint32Array.of(0, 0, SNAP_LENGTH, LINKTYPE_RAW),
    );
  }

  add(packet: Uint8Array): void {
    const seconds = (performance.timeOrigin + performance.now()) / 1000;
    this.#write(Uint32Array.of(seconds, (seconds % 1) * 1e6, packet.length, packet.length), packet);
  }

  [Symbol.dispose](): void {
    closeSync(this.#fd);
    if (this.#failure) throw this.#cannotWrite(this.#failure);
  }

  #write(...parts: NodeJS.ArrayBufferView[]): void {
    try {
      for (const part of parts) writeSync(this.#fd, part);
    } catch (error) {
      this.#failure ??= error;
    }
  }

  #cannotWrite(cause: unknown): Error {
    return new Error(`--pcap: cannot write ${this.#path} (${messageOf(cause)}). Name another file.`);
  }
}

/** The crossings from `start` on, in order. Sockets are read in any order, so the links are joined end to end. */
export function chained(start: string, crossings: readonly Crossing[]): Crossing[] {
  const next = crossings.find(({ from }) => from === start);
  return next
    ? [
        next,
        ...chained(
          next.to,
          crossings.filter((crossing) => crossing !== next),
        ),
      ]
    : [];
}

export class Capture implements Disposable {
  readonly #receivers: Receiver[] = [];
  readonly #pcap: PcapFile | undefined;
  #isMarked: ((packet: Buffer) => boolean) | undefined;
  #crossings: Crossing[] = [];

  constructor(pcap: PcapFile | undefined) {
    this.#pcap = pcap;
  }

  watch({ lab, sites }: Network): void {
    for (const [name, { router, plan }] of sites) {
      router.enter(() => {
        if (lab.medium) return this.#watchMedium(lab, plan);
        const peers = new Map(linksOf(lab, name).map(({ peer }) => [linkIndex(deviceToward(peer)), peer]));
        for (const version of lab.versions) {
          this.#receivers.push(
            receiveOnLink({ version }, ({ bytes, link }) => {
              if (peers.has(link)) this.#see(peers.get(link)!, name, bytes);
            }),
          );
        }
      });
    }
  }

  /** Returns a list that fills with the links that marked packets cross, each once, until the next call. */
  follow(isMarked: (packet: Buffer) => boolean): readonly Crossing[] {
    this.#isMarked = isMarked;
    return (this.#crossings = []);
  }

  [Symbol.dispose](): void {
    for (const receiver of this.#receivers) receiver.close();
  }

  /** Many may hear a frame, but it has crossed only to the node that its route names next. */
  #watchMedium({ routers }: Lab, hearer: LabRouter): void {
    const receiver = receiveOnLink({ version: 4, device: MEDIUM_DEVICE }, ({ bytes, station }) => {
      this.#pcap?.add(bytes);
      const packet = decodePacket(bytes);
      if (packet instanceof Malformed || !isRouted(packet) || isIcmpError(unwrap(packet))) return;
      const speaker = routers.find(({ number }) => number === station?.at(-1));
      if (speaker && formatIdentifier(nextHopOf(packet).address) === nodeAddress(hearer))
        this.#follow(speaker.name, hearer.name, bytes);
    });
    this.#receivers.push(receiver);
  }

  #see(from: string, to: string, packet: Uint8Array): void {
    this.#pcap?.add(packet);
    this.#follow(from, to, packet);
  }

  #follow(from: string, to: string, packet: Uint8Array): void {
    // An error quotes the marked packet on its way back.
    if (!isWellFormed(packet) || isIcmpError(packet) || !this.#isMarked?.(Buffer.from(packet))) return;
    if (this.#crossings.some((seen) => seen.from === from && seen.to === to)) return;
    this.#crossings.push({ from, to, protocol: protocolOf(packet) });
  }
}
