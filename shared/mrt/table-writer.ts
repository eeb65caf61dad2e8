/** Writes TABLE_DUMP_V2 (RFC 6396 §4.3, RFC 8050 §4.1). Partitions write pages of records, and one writer joins them. */
import type { DumpPage } from '../bus/queries.ts';
import { parseAddress, parseIdentifier } from '../net/address.ts';
import { viewOf } from '../net/bytes.ts';
import { PEER_INDEX_TABLE, PEER_IS_AS4, PEER_IS_IPV6, RIB_SUBTYPES } from './table-dump.ts';

const TABLE_DUMP_V2 = 13;
const SUBTYPE_AT = 6;
const LENGTH_AT = 8;
export const SEQUENCE_AT = 12;
export const PREFIX_AT = 16;
/** Of a RIB entry: the peer index and the originated time. */
export const ENTRY_LEAD_BYTES = 6;
export const PATH_ID_BYTES = 4;
const MAX_PEERS = 0xffff;
const MAX_PEER_ENTRY_BYTES = 25;

export interface DumpedPeer {
  readonly address: string;
  readonly asn: number | null;
  readonly routerId: string | null;
}

export interface Collector {
  readonly id: string;
  readonly asn: number;
  readonly name: string;
}

/** Fills in the header of the record that lies from `start` to `end`. */
export function writeHeader(out: DataView, start: number, end: number, subtype: number, time: number): void {
  out.setUint32(start, time);
  out.setUint16(start + 4, TABLE_DUMP_V2);
  out.setUint16(start + SUBTYPE_AT, subtype);
  out.setUint32(start + LENGTH_AT, end - start - SEQUENCE_AT);
}

export class TableWriter {
  readonly #collector: Collector;
  readonly #time: number;
  readonly #peers: DumpedPeer[];
  readonly #indexes = new Map<string, number>();
  #listed = 0;
  #sequence = 0;

  /** `time` is in seconds since 1970. The first peer, 0.0.0.0, stands for the router itself. */
  constructor(collector: Collector, time: number) {
    this.#collector = collector;
    this.#time = time;
    this.#peers = [{ address: '0.0.0.0', asn: collector.asn, routerId: collector.id }];
  }

  knows(source: string): boolean {
    return this.#indexes.has(source) || parseAddress(source) === undefined;
  }

  addPeer(peer: DumpedPeer): void {
    if (this.knows(peer.address)) return;
    if (this.#peers.length === MAX_PEERS) throw new RangeError(`MRT names at most ${MAX_PEERS} peers`);
    this.#indexes.set(peer.address, this.#peers.push(peer) - 1);
  }

  /** The index of peers, if it has grown since it was last written. Earlier peers keep their places. */
  peerIndex(): Uint8Array | undefined {
    if (this.#listed === this.#peers.length) return undefined;
    this.#listed = this.#peers.length;
    const name = Buffer.from(this.#collector.name);
    const out = Buffer.alloc(SEQUENCE_AT + 8 + name.length + MAX_PEER_ENTRY_BYTES * this.#listed);
    let at = out.writeUInt32BE(parseIdentifier(this.#collector.id)!, SEQUENCE_AT);
    at = out.writeUInt16BE(name.length, at);
    at = out.writeUInt16BE(this.#listed, at + name.copy(out, at));
    for (const peer of this.#peers) {
      const address = parseAddress(peer.address)!;
      at = out.writeUInt8(PEER_IS_AS4 | (address.length === 16 ? PEER_IS_IPV6 : 0), at);
      at = out.writeUInt32BE(parseIdentifier(peer.routerId ?? '') ?? 0, at);
      out.set(address, at);
      at = out.writeUInt32BE(peer.asn ?? 0, at + address.length);
    }
    writeHeader(viewOf(out), 0, at, PEER_INDEX_TABLE, this.#time);
    return out.subarray(0, at);
  }

  /** Gives the page's records their sequence numbers and peer indexes, in place. Its peers must have been added. */
  adopt({ sources, records }: DumpPage): Uint8Array {
    const indexes = sources.map((source) => this.#indexes.get(source) ?? 0);
    const view = viewOf(records);
    for (let at = 0; at < records.length;) {
      const { addPath } = RIB_SUBTYPES.get(view.getUint16(at + SUBTYPE_AT))!;
      view.setUint32(at + SEQUENCE_AT, this.#sequence++);
      at += PREFIX_AT + 1 + ((view.getUint8(at + PREFIX_AT) + 7) >> 3);
      let count = view.getUint16(at);
      for (at += 2; count > 0; count--) {
        view.setUint16(at, indexes[view.getUint16(at)]!);
        at += ENTRY_LEAD_BYTES + (addPath ? PATH_ID_BYTES : 0);
        at += 2 + view.getUint16(at);
      }
    }
    return records;
  }
}
