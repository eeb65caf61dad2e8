/** Packets on the bus, both ways. */
import { viewOf } from '../net/bytes.ts';

/** To an actor, a packet was `received` or `overheard`. The rest are the methods of `Output`. */
export const VERB = { received: 0, overheard: 1, send: 2, transmit: 3, deliver: 4, pass: 5 } as const;

/** A record is this header, an address (a station, a gateway, or a station and then an actor's name), and the packet. */
const AT = { verb: 0, protocol: 1, port: 2, addressBytes: 3, link: 4, nameBytes: 8, packetBytes: 10 };
const HEADER_BYTES = 14;
/** A batch is sent when it has this much, or else at the end of the task that filled it. */
const FULL_BYTES = 1 << 17;
const NOTHING = new Uint8Array();

export interface PacketRecord {
  readonly verb: number;
  /** Its place in the table of protocols. */
  readonly protocol: number;
  readonly port: number;
  readonly link: number;
  readonly address: Uint8Array | undefined;
  readonly actor?: string | undefined;
  readonly bytes: Uint8Array;
}

export interface PacketMessage {
  readonly kind: 'packets';
  readonly records: Uint8Array;
  /** From an edge, the number of this batch. To an edge, that of the last one handled, which returns its credit. */
  readonly sequence: number;
}

export const PACKET_TOPIC = 'packets';

export class BatchWriter {
  size = 0;
  #bytes = Buffer.allocUnsafeSlow(2 * FULL_BYTES);

  get full(): boolean {
    return this.size >= FULL_BYTES;
  }

  add({ verb, protocol, port, link, address = NOTHING, actor, bytes }: PacketRecord): void {
    const name = actor === undefined ? NOTHING : Buffer.from(actor);
    const at = this.size;
    const end = at + HEADER_BYTES + address.length + name.length + bytes.length;
    if (end > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], end);
    const out = this.#bytes;
    out[at + AT.verb] = verb;
    out[at + AT.protocol] = protocol;
    out[at + AT.port] = port;
    out.writeUint8(address.length, at + AT.addressBytes);
    out.writeUint32BE(link, at + AT.link);
    out.writeUint16BE(name.length, at + AT.nameBytes);
    out.writeUint32BE(bytes.length, at + AT.packetBytes);
    if (address.length > 0) out.set(address, at + HEADER_BYTES);
    if (name.length > 0) out.set(name, at + HEADER_BYTES + address.length);
    out.set(bytes, end - bytes.length);
    this.size = end;
  }

  /** Lasts until the next `add`. */
  take(): Uint8Array {
    const records = this.#bytes.subarray(0, this.size);
    this.size = 0;
    return records;
  }
}

/** Nothing is copied. @throws RangeError if a record is cut short. */
export function readBatch(records: Uint8Array, visit: (record: PacketRecord) => void): void {
  const view = viewOf(records);
  // Plain arrays, since `slice` of a Buffer would not copy.
  const part = (start: number, end: number): Uint8Array =>
    new Uint8Array(records.buffer, records.byteOffset + start, end - start);
  for (let at = 0, end; at < records.length; at = end) {
    const address = at + HEADER_BYTES;
    const name = address + view.getUint8(at + AT.addressBytes);
    const packet = name + view.getUint16(at + AT.nameBytes);
    end = packet + view.getUint32(at + AT.packetBytes);
    if (end > records.length) throw new RangeError('a packet on the bus is cut short');
    visit({
      verb: records[at + AT.verb]!,
      protocol: records[at + AT.protocol]!,
      port: records[at + AT.port]!,
      link: view.getUint32(at + AT.link),
      address: name > address ? part(address, name) : undefined,
      actor: packet > name ? Buffer.from(part(name, packet)).toString() : undefined,
      bytes: part(packet, end),
    });
  }
}
